"""The manual's examples run and print what it says, and its links lead somewhere.

A page's blocks run in order, in a folder that starts with a few sample files.

- A `python` block must print the `text` block that directly follows it, or nothing
  if none does. There, `...` stands for any text. A `py` block is only compiled.
- Each `ucurve` command in an `sh` or `console` block runs, unless it reads from the
  benchmarks' FOLDER. In a `console` block it must print the lines below it.
- Those, and the commands within a sentence or a table, have their flags checked.
- A script in examples/ must print what its docstring gives after "It prints".
"""

import ast
import doctest
import re
import runpy
import shlex
import textwrap
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
from paths import ROOT
from sklearn.datasets import load_wine

from ucurve import __version__
from ucurve.cli import main
from ucurve.cli._main import build_parser
from ucurve.morphology import write_image

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = sorted((ROOT / "examples").glob("*.py"))

FENCE = re.compile(r"^ *```(\w*)[^\n]*\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(
    r"\]\(([^)\s]+)[^)]*\)|^\[[^\]^]+\]: +(\S+)|\b(?:src|href)=\"([^\"]+)\"",
    re.MULTILINE,
)
COMMAND = re.compile(r"^(?:\$ )?ucurve (.*)\n((?:(?!\$ |ucurve ).*\n)*)", re.MULTILINE)


class Block(NamedTuple):
    language: str
    line: int
    code: str
    output: str


def blocks_of(page):
    text = page.read_text(encoding="utf-8")
    fences = list(FENCE.finditer(text))
    for fence, after in zip(fences, [*fences[1:], None], strict=False):
        shown = after and after[1] == "text"
        shown = shown and not text[fence.end() : after.start()].strip()
        yield Block(
            fence[1],
            text.count("\n", 0, fence.start(2)),
            textwrap.dedent(fence[2]),
            textwrap.dedent(after[2]) if shown else "",
        )


def commands_of(block):
    """Each command's arguments, up to a pipe or a redirection, and its output."""
    if block.language in ("sh", "console"):
        for line, below in COMMAND.findall(block.code.replace("\\\n", " ")):
            words = shlex.split(re.split(r" [|>]", line)[0], comments=True)
            yield words, below if block.language == "console" else None


def has_examples(page):
    return any(
        block.language in ("python", "py") or list(commands_of(block))
        for block in blocks_of(page)
    )


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def links_of(page):
    prose = re.sub(r"`[^`\n]*`", "", prose_of(page))
    return ["".join(groups) for groups in LINK.findall(prose)]


def anchors_of(page):
    headings = re.findall(r"^#+ +(.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def leads_somewhere(page, link):
    address = urlsplit(link)
    if address.scheme or address.netloc:
        return True
    target = page.parent / unquote(address.path) if address.path else page
    if target.is_file() and target.suffix == ".md" and address.fragment:
        return unquote(address.fragment) in anchors_of(target)
    return target.exists()


def assert_prints(printed, shown, where):
    printed, shown = (
        "\n".join(line.rstrip() for line in text.strip("\n").splitlines())
        for text in (printed, shown)
    )
    if not doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS):
        assert printed == shown, f"{where} prints:\n{printed}"


def each(name, paths):
    return pytest.mark.parametrize(name, list(paths), ids=lambda path: path.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def samples(folder):
    """The files that the pages' commands take for granted."""
    load_wine(as_frame=True).frame.to_csv("wine.csv", index=False)
    rng = np.random.default_rng(0)
    rows, columns = np.mgrid[:32, :32]
    clean = (rows // 8 + columns // 8) % 2 == 0
    for wanted, given in (("clean", "noisy"), ("truth", "scan")):
        write_image(f"{wanted}.png", clean)
        write_image(f"{given}.png", clean ^ (rng.random(clean.shape) < 0.05))
    course = np.column_stack([np.arange(20), rng.normal(size=(20, 4))])
    np.savetxt("course.csv", course, "%g", ",", header="time,A,B,C,D", comments="")


@each("page", filter(has_examples, PAGES))
def test_examples_print_what_the_page_shows(page, samples, capsys):
    names = {"__name__": "__main__"}
    for block in blocks_of(page):
        where = f"the block on line {block.line} of {page.name}"
        if block.language in ("python", "py"):
            code = compile("\n" * block.line + block.code, page, "exec")
        if block.language == "python":
            exec(code, names)
            assert_prints(capsys.readouterr().out, block.output, where)
        for words, shown in commands_of(block):
            build_parser().parse_args(words)
            if not words[1].startswith("FOLDER/"):
                assert main(words) == 0, where
                printed = capsys.readouterr().out
                if shown is not None:
                    assert_prints(printed, shown, where)


@each("page", PAGES)
def test_links_and_images_resolve(page):
    assert [link for link in links_of(page) if not leads_somewhere(page, link)] == []


def test_commands_in_the_prose_are_understood():
    prose = "".join(map(prose_of, PAGES))
    commands = re.findall(r"`(?:[^`\n]*\| )?ucurve (\w+ [^`]+)`", prose)
    assert commands
    for command in commands:
        build_parser().parse_args(shlex.split(command))


def test_the_readme_lists_every_page_and_the_gallery_every_script():
    listed = {Path(link).name for link in links_of(ROOT / "README.md")}
    assert {page.name for page in PAGES} - listed == {"README.md", "index.md"}
    shown = {Path(link).name for link in links_of(ROOT / "docs" / "gallery.md")}
    assert {script.name for script in SCRIPTS} - shown == {"demo.py"}


def test_every_picture_is_shown_and_can_be_redrawn():
    stored = {path.name for path in (ROOT / "docs" / "images").iterdir()}
    links = [link for page in PAGES for link in links_of(page)]
    assert stored == {Path(link).name for link in links if link.endswith(".png")}
    code = "".join(path.read_text(encoding="utf-8") for path in [*PAGES, *SCRIPTS])
    saved = re.findall(r'savefig\("([^"]+)"', code)
    assert {name: saved.count(name) for name in stored} == dict.fromkeys(stored, 1)


@each("script", SCRIPTS)
def test_scripts_print_what_they_say(script, folder, capsys):
    about = ast.get_docstring(ast.parse(script.read_text(encoding="utf-8")))
    shown = textwrap.dedent(about.split("It prints:\n")[1])
    runpy.run_path(str(script), run_name="__main__")
    assert_prints(capsys.readouterr().out, shown, script.name)


def test_the_version_is_the_one_that_is_cited_and_described():
    def text(name):
        return (ROOT / name).read_text(encoding="utf-8")

    assert re.findall(r"^version: (.*)", text("CITATION.cff"), re.M) == [__version__]
    assert re.findall(r"^## (.*)", text("docs/changelog.md"), re.M)[0] == __version__
    assert f"ucurve {__version__}" in text("docs/tutorial.md")
