"""Every public name has a NumPy docstring whose example runs, and a reference page."""

import doctest
import importlib
import inspect
import re
from operator import attrgetter

import pytest
from paths import ROOT

import ucurve

MODULES = ("", ".selection", ".diagnostics", ".plot", ".genes", ".morphology", ".cli")


def public_objects():
    found = {}
    for module in (importlib.import_module(f"ucurve{name}") for name in MODULES):
        for name in module.__all__:
            found.setdefault(getattr(module, name), f"{module.__name__}.{name}")
    return {name: each for each, name in found.items()}


PUBLIC = public_objects()
each_public = pytest.mark.parametrize("name", PUBLIC)


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "api.rst").read_text(encoding="utf-8")
    listed = map(attrgetter, re.findall(r"^   ([\w.]+)$", text, re.MULTILINE))
    assert {get(ucurve) for get in listed} == set(PUBLIC.values())


@pytest.mark.parametrize("name", [n for n in PUBLIC if inspect.isclass(PUBLIC[n])])
def test_public_methods_have_docstrings(name):
    bare = [
        attribute
        for attribute, member in vars(PUBLIC[name]).items()
        if inspect.isroutine(member) or isinstance(member, property)
        if not attribute.startswith("_") and not member.__doc__
    ]
    assert bare == []


@each_public
def test_doctests(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    home = vars(inspect.getmodule(PUBLIC[name]))
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs=home):
        runner.run(test, out=report.append)
    assert runner.tries, f"{name} has no example"
    assert not runner.failures, "".join(report)


@each_public
def test_docstrings_follow_the_numpy_convention(name):
    thing = PUBLIC[name]
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing), flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    assert ">>> " in sections.get("Examples", "")
    signature = inspect.signature(thing)
    if inspect.isfunction(thing) and signature.return_annotation not in (None, "None"):
        assert "Returns" in sections
    # A record that only the package makes describes its fields as attributes.
    if "Parameters" in sections or "Attributes" not in sections:
        entries = re.findall(r"^\S[^:\n]*", sections.get("Parameters", ""), re.M)
        assert set(re.findall(r"\w+", " ".join(entries))) == set(signature.parameters)
