"""How a result was made: what a methods section needs."""

from __future__ import annotations

import sys
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._options import Options
from .._result import Frozen, Result
from .._table import Encoding
from .._table.encoding import SIDES
from .stages import AnyTable

if TYPE_CHECKING:
    from .._models.families import Family

# These are objects or paths of one machine, and say nothing of the method.
_NOT_KEPT = {"callback", "checkpoint", "executor", "progress"}
_OF_COSTS = {"cost", "task", "penalty", "max_order"}


def table_settings(table: AnyTable, encoding: Encoding) -> dict[str, Any]:
    return {
        **vars(encoding),
        "min_nonzero": int(encoding.min_nonzero),
        **row_settings(table, encoding),
        "rows": table.rows,
        "observations": table.observations,
    }


def row_settings(table: AnyTable, encoding: Encoding) -> dict[str, Any]:
    """Whether there were weights. A side column has its name, or True for a vector."""
    named = getattr(table, "named", {})
    return {
        "sample_weight": encoding.sample_weight is not None,
        **dict.fromkeys(SIDES),
        **dict.fromkeys(encoding.sides, True),
        **{option: table.names[j] for option, j in named.items()},
    }


def family_settings(family: Family) -> dict[str, Any]:
    return {
        "family": family.name,
        "predictor": family.predictor_name,
        "classes": family.target.classes,
        "ratio": family.ratio_name,
        **family.settings(),
    }


def release() -> str:
    return str(sys.modules["ucurve"].__version__)


def option_settings(options: Options) -> dict[str, Any]:
    """A generator in place of a seed cannot be written down, so it becomes None."""
    names = (each.name for each in fields(options) if each.name not in _NOT_KEPT)
    settings = {name: getattr(options, name) for name in names}
    if isinstance(options.random_state, np.random.Generator):
        settings["random_state"] = None
    return settings


def with_settings(result: Result, options: Options, **more: Any) -> Result:
    settings = option_settings(options)
    for name in () if result.cost_name else _OF_COSTS:
        del settings[name]
    settings.update(
        more, **result.settings, columns=len(result.support), release=release()
    )
    return replace(result, settings=Frozen(settings))
