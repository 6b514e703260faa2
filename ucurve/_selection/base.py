"""What the package's scikit-learn classes share: keeping some columns of a table."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._table.encoding import SIDES
from .._table.named import NamedArray
from .columns import (
    check_names,
    checked_table,
    converted,
    frame_library,
    frame_names,
    take_columns,
)


class ColumnKeeper(SelectorMixin, BaseEstimator):
    executor: Any
    random_state: Any

    def transform(self, X: Any) -> Any:
        """The chosen columns of `X`, with their values as they are.

        Parameters
        ----------
        X
            A table with the columns seen in `fit`, in the same order.

        Returns
        -------
        array, sparse matrix or frame
            A frame only if `set_output` asks for one.

        Examples
        --------
        >>> from ucurve import UCurveSelector
        >>> X, y = [[0, 0], [0, 1], [1, 0], [1, 1]], [0, 1, 0, 1]
        >>> UCurveSelector().fit(X, y).transform([[5, 7]])
        array([[7]])
        """
        table = self._new_table(X)
        chosen = take_columns(table, self.get_support(indices=True).tolist())
        # SelectorMixin casts a whole frame to one type, which fails on a mixed one.
        if frame_library(chosen) in (None, self._output()):
            return chosen
        if not chosen.shape[1]:
            return np.empty((len(table), 0))
        return converted(chosen, self._output())

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the chosen columns: a frame's, or those from `read_table`.

        Parameters
        ----------
        input_features
            The names of all the columns, if `fit` saw none.

        Returns
        -------
        ndarray of str

        Examples
        --------
        >>> from ucurve import UCurveSelector
        >>> X, y = [[0, 0], [0, 1], [1, 0], [1, 1]], [0, 1, 0, 1]
        >>> UCurveSelector().fit(X, y).get_feature_names_out(["age", "dose"])
        array(['dose'], dtype=object)
        """
        check_is_fitted(self)
        names = self._own_names if input_features is None else input_features
        return super().get_feature_names_out(names)

    def _keep(self, X: Any, support: np.ndarray) -> None:
        """The last step of `fit`."""
        self.support_ = support.copy()
        self._own_names = X.names if isinstance(X, NamedArray) else frame_names(X)
        self._frame_names = frame_names(X)

    def _sides(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """By option: the vector among the arguments of `fit`, or the column's name."""
        sides = {option: getattr(self, option) for option in SIDES}
        for option, name in sides.items():
            if name is not None and given[option] is not None:
                raise ValueError(f"{option} names a column, so fit cannot get it too")
        return sides | {k: given[k] for k in SIDES if given[k] is not None}

    def _new_table(self, X: Any) -> Any:
        check_is_fitted(self)
        table = checked_table(X, finite=self._refuses_nan())
        validate_data(self, table, skip_check_array=True, reset=False)
        check_names(table, getattr(self, "feature_names_in_", self._frame_names))
        return table

    def _refuses_nan(self) -> bool:
        return False

    def _seed(self) -> Any:
        if isinstance(self.random_state, np.random.RandomState):
            return self.random_state.randint(2**31 - 1)
        return self.random_state

    def _output(self) -> str:
        """What `set_output`, or else the global configuration, asks for."""
        own = getattr(self, "_sklearn_output_config", {})
        return own.get("transform", get_config()["transform_output"])

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.support_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "support_")

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "executor": None}  # it cannot be copied

    def __sklearn_clone__(self) -> Self:
        twin = BaseEstimator.__sklearn_clone__(copy.copy(self))
        twin.executor = self.executor
        return twin


def interruption(result: object) -> KeyboardInterrupt:
    """Ctrl-C must end a loop of fits too, so it is raised with what was found."""
    interrupt = KeyboardInterrupt()
    vars(interrupt)["result"] = result
    return interrupt
