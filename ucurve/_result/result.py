"""What a search returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.html import result_html
from .._display.report import report_lines
from .._display.wording import result_text
from .._utils.text import printable
from .records import NOTHING, Improvement, Solution, Term
from .stored import data_from, family_of_release_3, fields_from

if TYPE_CHECKING:
    from .model.record import FittedModel


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The best subset found, what is proved about it, and what speaks for it.

    A result is immutable and can be pickled. Subsets are ordered by cost, then by
    fewer columns, then as tuples, so an "optimal" answer does not depend on the seed,
    the threads, the order of the rows or the processor.

    Attributes
    ----------
    features, names, support
        The subset: ascending column positions, their names, a Boolean mask.
    cost
        The cost of `features`. It is infinite if the search was stopped before its
        first model had been fitted.
    cost_name
        Which cost `search` minimized. It is None under `minimize`, and in a result
        that release 1 stored.
    status
        "optimal": no allowed subset costs less, on the table as it was cut, or under
        "additive" with the terms that were chosen.
        "optimal-if-u-shaped": the same, if the cost is U-shaped. A note says so if
        the evaluated subsets show that it is not.
        "heuristic": the method ended and proves nothing. "stopped": see
        `stop_reason`. "running": in a callback.
    stop_reason
        None, "time_limit", "max_evaluations", "budget", "stop_at", "callback",
        "interrupt", or "no_convergence" if a model that was needed could not be fitted.
    lower_bound
        No allowed subset costs less. It equals `cost` when "optimal", and is -inf
        when nothing is known.
    complete_size
        For a stopped proof, the number of columns up to which every allowed subset
        was searched; otherwise None.
    cuts
        For each chosen column that was cut, its name and the ascending values at
        which, in the column's own units. A value on a cut belongs to the lower level.
        If chosen columns share a name, each has " #" and its position added.
    cut_labels
        The same cuts as they are printed: as times in a column of times, and otherwise
        with enough digits to part the rows as the cuts do.
    evidence
        For each of `features`, the log10 Bayes factor for having it, given the others:
        2 is odds of 100 to 1, and below 0 the labels are explained better without it.
        It does not compare a column with its rivals. Empty under `minimize`, in a
        callback, if a limit or Ctrl-C left no time for it, and if a note says that the
        model may fit noise.
    alternatives
        Under a cost that fits a model, what could stand in for each chosen name:
        pairs of another column's name and the log10 odds lost by swapping it in, best
        first, up to a loss of 2. A required column has none, and groups swap whole.
    terms
        The fitted model, under a cost that fits one: a `Term` for each chosen column,
        and under "additive" for each interaction.
    intercept
        For each outcome of that model, its name and the constant that the terms are
        added to: their `coefficients` if they have any, or else their `effects`.
    intercept_errors
        Under "bic", "aic" and "aicc", the standard error of each intercept.
    settings
        The options by name, the table's "rows" of positive weight, "observations" and
        "columns", and the "release". "sample_weight" says whether there were weights.
        A model adds its "family", what its "predictor" is, and the number of "classes".
        It may add the number of "events", an estimated "dispersion" and
        "quadratic_dispersion" of counts, and the "cluster_variance".
        Empty in a callback, and in a result that an earlier release stored.
    notes
        Sentences for the user, such as which chosen columns add no evidence.
    solutions
        The kept subsets, best first. Unless "optimal", they are the best of those
        evaluated.
    truncated
        Whether there were more ties than `solutions` holds.
    best_by_size
        For each number of columns, the best subset that was evaluated. Only the
        method "exhaustive" proves these, and under "additive" only for the terms that
        were chosen for the best size.
    evaluations
        How many costs were computed. In a proof, a subset counts when its cells are
        examined, even if a bound then saves computing its cost.
    seconds
        The wall time.
    history
        A record for each time that `cost` fell, or `lower_bound` rose by a thousandth
        of it.

    Examples
    --------
    >>> import ucurve
    >>> X = [[age, age % 2] for age in range(20, 80)]
    >>> result = ucurve.search(X, [age >= 50 for age, _ in X])
    >>> result.names, result.status, result.cuts
    (('x0',), 'optimal', {'x0': (49.5,)})
    """

    features: tuple[int, ...]
    names: tuple[str, ...]
    support: np.ndarray = field(compare=False)
    cost: float
    status: str
    stop_reason: str | None
    lower_bound: float
    solutions: tuple[Solution, ...]
    truncated: bool
    best_by_size: Mapping[int, Solution]
    evaluations: int
    seconds: float
    history: tuple[Improvement, ...]
    # An earlier release's pickle lacks some, and finds their defaults on the class.
    cost_name: str | None = None
    cuts: Mapping[str, tuple[float, ...]] = NOTHING
    evidence: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    complete_size: int | None = None
    terms: tuple[Term, ...] = ()
    intercept: Mapping[str, float] = NOTHING
    alternatives: Mapping[str, tuple[tuple[str, float], ...]] = NOTHING
    cut_labels: Mapping[str, tuple[str, ...]] = NOTHING
    settings: Mapping[str, Any] = NOTHING
    intercept_errors: Mapping[str, float] = NOTHING
    _model: FittedModel | None = None

    def __post_init__(self) -> None:
        self.support.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        return result_text(self)

    def _repr_html_(self) -> str:
        return result_html(self)

    def _model_setting(self, name: str) -> Any:
        """None under a cost that fits no model."""
        if self.intercept and name not in self.settings:
            return family_of_release_3([*self.intercept])[name]
        return self.settings.get(name)

    @property
    def classes(self) -> tuple[Any, ...]:
        """The labels that `predict_proba` has a column for; empty for a quantity.

        They are as they were given if they are numbers, Booleans or text, and otherwise
        their text.
        """
        return () if self._model is None else self._model.link.labels

    def predict(self, X: Any, *, exposure: Any = None) -> np.ndarray:
        """Apply the fitted model to new rows, under the costs that fit one.

        Parameters
        ----------
        X
            A frame, whose columns are matched by name, or an array with the training
            table's columns in their places. Further columns are ignored. An unseen
            level, or a gap in a column that had none, gets the average effect.
        exposure
            For counts: a number, a vector, or a column's name. By default it is the
            column that the model was fitted with, or else 1.

        Returns
        -------
        numpy.ndarray
            For each row, the expected value in the target's own units, the likeliest
            label, or for survival the log relative hazard. Any cluster counts as new.

        Raises
        ------
        ValueError
            If the result has no model, or a column is missing or of another kind.

        Examples
        --------
        >>> import ucurve
        >>> X, y = [[1], [2], [3], [4], [5]], [2.1, 3.9, 6.0, 8.1, 9.9]
        >>> ucurve.search(X, y, cost="bic").predict([[6]]).round(2)
        array([11.94])
        """
        return self._fitted().predictions(X, exposure)

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each class for new rows.

        Parameters
        ----------
        X
            As for `predict`.

        Returns
        -------
        numpy.ndarray
            A row for each row, and a column for each of `classes`.

        Examples
        --------
        >>> import ucurve
        >>> X, y = [[0]] * 10 + [[1]] * 10, [*"aaaaaaaaab", *"abbbbbbbbb"]
        >>> result = ucurve.search(X, y, cost="bic")
        >>> result.classes, result.predict_proba([[1]]).round(2)
        (('a', 'b'), array([[0.1, 0.9]]))
        """
        return self._fitted().probabilities(X)

    def predict_survival(self, X: Any, times: Any) -> np.ndarray:
        """The chance that each new row outlasts each time, for a survival target.

        Parameters
        ----------
        X
            As for `predict`.
        times
            In the target's units. The chance stays level after the last event.

        Returns
        -------
        numpy.ndarray
            A row for each row, and a column for each time.

        Examples
        --------
        >>> import ucurve
        >>> X, y = [[0], [1]] * 20, [(t, True) for t in range(1, 41)]
        >>> model = ucurve.search(X, y, cost="bic", min_features=1)
        >>> model.predict_survival([[0]], [0, 20]).round(1)
        array([[1. , 0.5]])
        """
        return self._fitted().survival(X, times)

    def summary(self) -> str:
        """The report that the command prints.

        Returns
        -------
        str
            What was chosen, what is proved and what speaks for it. A linear model has
            a table of its coefficients with their 95% intervals.

        Examples
        --------
        >>> import ucurve
        >>> print(ucurve.search([[0], [1]] * 9, [0, 1] * 9).summary().splitlines()[0])
        Chose 1 of 1 feature, from 18 rows:
        """
        return "\n".join(map(printable, report_lines(self)))

    def _fitted(self) -> FittedModel:
        if self._model is not None:
            return self._model
        if self.intercept:
            why = "an earlier release stored it without its model; search again"
        elif "family" in self.settings or self.cost == np.inf:
            why = (
                "its search was stopped before the model was fitted; give it more time"
            )
        elif self.status == "running":
            why = "its search is still running"
        else:
            why = (
                'its cost fits no model; search with cost="additive", "bic" or "aic", '
                "or fit a model of your own to its features"
            )
        raise ValueError(f"this result cannot predict, because {why}")

    def to_dict(self) -> dict[str, Any]:
        """The result as data that is valid JSON.

        Returns
        -------
        dict
            The fields, and the format's `version`. An infinity becomes None, except
            that a cost or a cut of -inf becomes "-inf", and a setting "inf" or "-inf".

        Examples
        --------
        >>> import ucurve
        >>> ucurve.minimize(lambda s: -len(s), 2).to_dict()["features"]
        [0, 1]
        """
        return data_from({each.name: getattr(self, each.name) for each in fields(self)})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Result:
        """Open what `to_dict` or `ucurve search --json` gave, in any release.

        Parameters
        ----------
        data
            The parsed JSON. Keys that are not fields are ignored.

        Returns
        -------
        Result

        Examples
        --------
        >>> import ucurve
        >>> result = ucurve.minimize(lambda s: -len(s), 2)
        >>> ucurve.Result.from_dict(result.to_dict()) == result
        True
        """
        return cls(**fields_from(data))
