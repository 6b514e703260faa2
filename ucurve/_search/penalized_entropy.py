"""The paper's cost as a function that users can call."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._utils.checks import Column, column_list, positions

if TYPE_CHECKING:
    from .._table import Table

# The pickles that earlier releases stored name the class in this module.
sys.modules["ucurve._cost"] = sys.modules[__name__]


class PenalizedEntropy:
    """The penalized mean conditional entropy of `y`, given a subset of `X`'s columns.

    It lies between 0 and 1. Call it with a subset, or give it to `ucurve.minimize`
    or `ucurve.diagnose`.

    Parameters
    ----------
    X, y, discretize, bins, target_bins, sample_weight
        As for `ucurve.search`.

    Examples
    --------
    >>> cost = PenalizedEntropy([[0], [0], [0], [1], [1], [2]], [0, 0, 1, 1, 1, 2])
    >>> round(cost((0,)), 6)
    0.456357
    """

    def __init__(
        self,
        X: Any,
        y: Any,
        *,
        discretize: str = "auto",
        bins: int = 3,
        target_bins: int | None = None,
        sample_weight: Any = None,
    ) -> None:
        from .._cuts import finished
        from .._table import Encoding, prepare

        encoding = Encoding(
            discretize=discretize,
            bins=bins,
            target_bins=target_bins,
            sample_weight=sample_weight,
        )
        # A cost reports no cuts, so its pickles need not hold them.
        table = replace(finished(prepare(X, y, encoding)), cuts=None)
        self.__setstate__({"table": table})

    def __getstate__(self) -> dict[str, Table]:
        return {"table": self._table}

    def __setstate__(self, state: dict[str, Table]) -> None:
        from .._costs.entropy import ENTROPY

        self._table = table = state["table"]
        atoms = [(column,) for column in table.columns.tolist()]
        self._of_columns = ENTROPY.scorer(table, atoms).of_columns

    def __call__(self, features: Iterable[Column]) -> float:
        """The cost of a subset.

        Parameters
        ----------
        features
            Positions or names of columns.

        Returns
        -------
        float

        Examples
        --------
        >>> PenalizedEntropy([[0], [0], [1], [1]], [0, 0, 1, 1])(["x0"])
        0.0
        """
        cost = self._of_columns(features)
        if cost is None:
            columns = column_list("features", features)
            checked = set(positions("features", columns, self._table.names))
            cost = self._of_columns(tuple(checked))
            assert cost is not None
        return cost

    def __repr__(self) -> str:
        columns, rows = self._table.codes.shape
        return f"<PenalizedEntropy of {rows} rows and {columns} features>"
