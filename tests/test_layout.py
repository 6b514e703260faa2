"""Imports point down the layout, and nothing is public by accident."""

import ast
import importlib
import importlib.util
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pytest
from paths import TESTS

import ucurve
from ucurve._table import encode
from ucurve._table.binning.discretize import MODES

ROOT = Path(__file__).parents[1] / "ucurve"
KERNELS = {"_core", "_entropy", "_kernels", "_proof"}

# From the top down. A part imports from its own layer and from those below.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"__init__"},
    {"diagnostics", "genes", "morphology", "plot", "selection"},
    {
        "_average",
        "_diagnostics",
        "_genes",
        "_interactions",
        "_morphology",
        "_selection",
    },
    {"_search"},
    {"_cuts", "_evidence"},
    {"_methods"},
    {"_proof"},
    {"_run"},
    {"_costs"},
    {"_models"},
    {"_core", "_entropy"},
    {"_kernels"},
    {"_io"},
    {"_options"},
    {"_result"},
    {"_table"},
    {"_display"},
    {"_utils"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
DOORS = {part for part, depth in DEPTH.items() if depth < DEPTH["_search"]}

SKLEARN = "UCurveClassifier UCurveRegressor UCurveSelector"
PUBLIC = {
    "ucurve": f"Improvement PenalizedEntropy Result Solution Term {SKLEARN} "
    "Interactions Pair interactions Average Finding average "
    "diagnose minimize permutation_test read_table search stability",
    "ucurve.cli": "main",
    "ucurve.diagnostics": "Diagnosis PermutationResult StabilityResult diagnose "
    "permutation_test stability",
    "ucurve.genes": "Network infer_network read_series",
    "ucurve.morphology": "WOperator design_operator read_image write_image",
    "ucurve.plot": "by_size cells effects history lattice overview",
    "ucurve.selection": SKLEARN,
}

SOURCES = sorted(p for p in ROOT.rglob("*") if p.suffix in (".py", ".pyx", ".pxd"))
CYTHON_IMPORT = re.compile(r"^\s*from (\S+) c?import \(?\s*(\w+)", re.MULTILINE)


def parts_of(path):
    return path.relative_to(ROOT).with_suffix("").parts


def imported_names(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        yield from CYTHON_IMPORT.findall(text)
        return
    tree = ast.parse(text)
    if path.parent.name == "_display":  # a result shows itself, and is annotated there
        tree.body = [n for n in tree.body if "if TYPE_CHECKING" not in ast.unparse(n)]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (node.module or "")
            yield from ((module, alias.name) for alias in node.names)


def module_of(path):
    return ".".join(["ucurve", *parts_of(path)]).removesuffix(".__init__")


MODULES = {module_of(path) for path in SOURCES}


def imported_modules(path):
    """The package's other modules that a file imports."""
    package = ".".join(["ucurve", *parts_of(path)[:-1]])
    found = set()
    for module, name in imported_names(path):
        module = importlib.util.resolve_name(module, package)
        found.add(f"{module}.{name}" if f"{module}.{name}" in MODULES else module)
    return found & MODULES - {module_of(path)}


def imported_parts(path):
    """The other top-level parts of the package that a file imports."""
    found = {f"{each}.__init__".split(".")[1] for each in imported_modules(path)}
    return found - {parts_of(path)[0]}


def test_every_part_has_a_layer():
    assert {parts_of(path)[0] for path in SOURCES} == {*DEPTH}


def test_the_top_of_the_package_fits_on_a_screen():
    built = (".so", ".pyd", ".c", "__pycache__")
    assert sum(not path.name.endswith(built) for path in ROOT.iterdir()) <= 35


def test_imports_point_down():
    upward = [
        f"{path.relative_to(ROOT)} imports {part}"
        for path in SOURCES
        # The top module names the doors for type checkers, and loads them on use.
        if module_of(path) != "ucurve"
        for part in imported_parts(path)
        if DEPTH[part] < DEPTH[parts_of(path)[0]]
    ]
    assert upward == []


def test_the_modules_of_all_packages_form_no_cycle():
    graph = TopologicalSorter()
    for path in SOURCES:
        graph.add(module_of(path), *imported_modules(path))
    assert set(graph.static_order()) == MODULES


def test_doors_import_no_kernel():
    reaching = [
        str(path.relative_to(ROOT))
        for path in SOURCES
        if parts_of(path)[0] in DOORS and imported_parts(path) & KERNELS
    ]
    assert reaching == []


def test_nothing_in_the_table_searches():
    """A search needs a cost to go by, and a run or a kernel to count with."""
    files = [path for path in SOURCES if parts_of(path)[0] == "_table"]
    assert {path.suffix for path in files} == {".py"}
    assert set().union(*map(imported_parts, files)) <= {"_utils"}
    # Nor may it bring its own cost: the labels have no say in any code.
    X = np.random.default_rng(0).normal(size=(60, 3))
    for mode in MODES:
        one, other = (encode(X, X[:, j] > 0.5, discretize=mode) for j in (0, 1))
        assert np.array_equal(one.codes, other.codes)


def test_the_models_know_nothing_of_display():
    files = [path for path in SOURCES if parts_of(path)[0] == "_models"]
    assert "_display" not in set().union(*map(imported_parts, files))


def test_only_the_listed_modules_are_public():
    assert {module for module in MODULES if "._" not in module} == {*PUBLIC}


@pytest.mark.parametrize("name", PUBLIC)
def test_only_the_listed_names_are_public(name):
    module, listed = importlib.import_module(name), set(PUBLIC[name].split())
    tree = ast.parse(Path(module.__file__).read_text(encoding="utf-8"))
    own = set()
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            own.add(node.name)
        elif isinstance(node, ast.Assign):
            own.update(map(ast.unparse, node.targets))
        elif isinstance(node, ast.AnnAssign):
            own.add(ast.unparse(node.target))
    if own <= {"__all__", "__version__"}:  # it only re-exports, so imports count too
        own = {each for each in dir(module) if f"{name}.{each}" not in PUBLIC}
    own |= {*module.__all__}
    assert {each for each in own if not each.startswith("_")} == listed
    # `from ucurve import *` must work without scikit-learn.
    needs_extra = {*SKLEARN.split()} if module is ucurve else set()
    assert {*module.__all__} == listed - needs_extra
    assert all(getattr(module, each).__doc__ for each in listed)


def test_tests_share_code_only_through_helper_modules():
    importing = [
        f"{path.relative_to(TESTS)} imports {name}"
        for path in TESTS.rglob("*.py")
        for names in imported_names(path)
        for name in ".".join(names).split(".")
        if name.startswith("test_") or name == "conftest"
    ]
    assert importing == []


def test_a_cell_cost_loads_no_model():
    script = (
        "import sys, ucurve; ucurve.search([[0], [1]] * 9, [0, 1] * 9, cost='bayes'); "
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "ucurve._costs.bayes" in loaded
    assert [name for name in loaded if "ucurve" in name and "models" in name] == []
