"""The search for one target's predictors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._options import Options
from .._result import BySize, Result, Solution
from .._run.lattice import Lattice
from .._search.dispatch import search_table
from .._table import encode
from .pairs import Pairs
from .quantize import varies


def best_predictors(pairs: Pairs, target: int, options: Options) -> Result:
    rows = pairs.observed(target)
    X, y = pairs.levels[pairs.before[rows]], pairs.levels[pairs.after[rows], target]
    if not varies(y):
        return _nothing_to_predict(pairs.names, options)
    table = replace(encode(X, y, discretize="none"), names=pairs.names)
    return search_table(table, options)


def _nothing_to_predict(names: tuple[str, ...], options: Options) -> Result:
    """A search needs two classes. With one, the least allowed subset is the answer."""
    features = Lattice(names, range(len(names)), options).required
    least = Solution(
        features=features, names=tuple(names[j] for j in features), cost=0.0
    )
    return Result(
        **vars(least),
        support=np.isin(np.arange(len(names)), features),
        status="optimal",
        stop_reason=None,
        lower_bound=0.0,
        solutions=(least,),
        truncated=False,
        best_by_size=BySize({len(features): least}),
        evaluations=0,
        seconds=0.0,
        history=(),
    )
