"""The package's names that are imported on first use."""

from __future__ import annotations

import importlib
import importlib.util
import sys

_SUBMODULES = ("diagnostics", "genes", "morphology", "plot")
_NEED_SKLEARN = ("UCurveClassifier", "UCurveRegressor", "UCurveSelector")
_HOMES = {
    "Average": "_average",
    "Finding": "_average",
    "Interactions": "_interactions",
    "Pair": "_interactions",
    **dict.fromkeys(_NEED_SKLEARN, "selection"),
    "average": "_average",
    "diagnose": "diagnostics",
    "interactions": "_interactions",
    "permutation_test": "diagnostics",
    "read_table": "_io.read",
    "stability": "diagnostics",
}


def attribute(name: str) -> object:
    if name in _SUBMODULES:
        return importlib.import_module(f"ucurve.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"ucurve.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'ucurve' has no attribute {name!r}")


def names() -> list[str]:
    found = {*vars(sys.modules["ucurve"]), *_SUBMODULES, *_HOMES}
    if importlib.util.find_spec("sklearn") is None:
        found -= {*_NEED_SKLEARN}  # help() fetches every name that is listed
    return sorted(found)
