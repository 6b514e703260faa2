"""The manual builds into a site with no warning, and needs no network to be read."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from paths import ROOT

import ucurve


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    for needed in ("sphinx", "furo", "myst_parser", "numpydoc"):
        pytest.importorskip(needed)
    copy = tmp_path_factory.mktemp("manual")  # Sphinx writes among its sources.
    stale = shutil.ignore_patterns("generated")
    for folder in ("docs", "examples"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=stale)
    for file in ("README.md", "CITATION.cff"):
        shutil.copy(ROOT / file, copy)
    paths = [str(Path(ucurve.__file__).parents[1]), os.environ.get("PYTHONPATH")]
    done = subprocess.run(
        [sys.executable, "-m", "sphinx", "-q", "-W", "docs", "site"],
        cwd=copy,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    built = copy / "site"
    return {
        page.relative_to(built).as_posix(): page.read_text(encoding="utf-8")
        for page in built.rglob("*.html")
    }


def test_the_site_holds_the_readme_the_scripts_and_the_docstrings(site):
    assert "load_diabetes" in site["index.html"]
    assert "make_friedman1" in site["gallery.html"]
    assert "One class label per row" in site["generated/ucurve.search.html"]
    assert "from_dict" in site["generated/ucurve.Result.html"]


def test_no_page_loads_anything_from_elsewhere(site):
    remote = re.compile(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//')
    assert [name for name, text in site.items() if remote.search(text)] == []
