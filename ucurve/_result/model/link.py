"""From a model's linear predictor to the target's own units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .stored_forms import curve_from, finite_numbers

Label: TypeAlias = bool | int | float | str

_LARGEST_LOG = 700.0


@dataclass(frozen=True)
class Link:
    """Its name is "identity", "log", "logit", "curve" or "hazard".

    Under "logit" the predictor has each class's log odds against the first. The classes
    have `labels`, or else they are parts of a quantity, whose means are the `values`.
    Under "curve" the mean of the target has these `values` at the `knots`. Under
    "hazard" they are the logarithms of the baseline's cumulative hazard at those times.
    """

    name: str
    labels: tuple[Label, ...] = ()
    values: tuple[float, ...] = ()
    knots: tuple[float, ...] = ()

    def prediction(self, predictor: np.ndarray) -> np.ndarray:
        """The likeliest label, the expected value, or the log relative hazard."""
        if self.labels:
            plain = (
                len({*map(type, self.labels)}) == 1 and type(self.labels[0]) is not str
            )
            labels = np.array(self.labels, None if plain else object)
            return labels[self.probabilities(predictor).argmax(axis=1)]
        match self.name:
            case "logit":
                return self.probabilities(predictor) @ self.values
            case "curve":
                return np.interp(predictor[0], self.knots, self.values)
            case "log":
                return np.exp(np.minimum(predictor[0], _LARGEST_LOG))
        return predictor[0]

    def probabilities(self, predictor: np.ndarray) -> np.ndarray:
        """By row and class."""
        odds = np.vstack([np.zeros(predictor.shape[1]), predictor])
        odds -= odds.max(axis=0)
        np.exp(odds, out=odds)
        odds /= odds.sum(axis=0)
        return odds.T

    def survival(self, predictor: np.ndarray, times: np.ndarray) -> np.ndarray:
        """By row and time. It steps at each knot, and stays level after the last."""
        logs = np.append(-np.inf, self.values)[
            np.searchsorted(self.knots, times, "right")
        ]
        return np.exp(-np.exp(np.minimum(predictor[0, :, None] + logs, _LARGEST_LOG)))

    @classmethod
    def from_json(cls, data: Mapping[str, Any], outcomes: int) -> Link:
        labels = tuple(data["labels"])
        link = cls(
            data["name"], labels, *map(finite_numbers, (data["values"], data["knots"]))
        )
        classes = (
            len(labels or link.values) if link.name == "logit" else 2 * (not labels)
        )
        if link.name == "curve":
            curve_from(link.knots, link.values)
        if link.name == "hazard" and not (
            len(link.knots) == len(link.values) and [*link.knots] == sorted(link.knots)
        ):
            raise ValueError
        if not (
            link.name in ("identity", "log", "logit", "curve", "hazard")
            and classes == outcomes + 1
            and all(isinstance(label, Label) for label in labels)
        ):
            raise ValueError
        return link
