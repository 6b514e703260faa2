"""What `average` returns, and its JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.probabilities import Entry, Listing
from .._display.wording import duration, effect_text, predictor_text, subset_text
from .._result import Frozen, Term
from .._result.model.record import FittedModel
from .._result.stored import checked, checked_items, fitted_fields, plain
from .._utils.checks import real_number
from .._utils.text import counted, names_text, printable
from .findings import Finding, chosen

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT, _VERSION = "ucurve-average", 1
_RATE = 0.1
_MOST_RUNNERS_UP = 10
_NOTABLE = (
    0.2  # the probability from which the summary names a column that is no finding
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Average:
    """Each column's probability of mattering, and the averaged model.

    Attributes
    ----------
    probability
        For every column, by name and in order, the posterior probability that the model
        has it. Required columns have 1, and copies share theirs. All are NaN if a limit
        left no time for any sampling.
    status, stop_reason
        "sampled" and None; or "stopped", and "time_limit" or "interrupt".
    error
        The largest Monte Carlo standard error of a probability, across independent
        chains. It is infinite with fewer than two chains.
    terms, intercept
        The averaged model, as in a `Result`. Its terms have no `evidence`.
    notes
        What you should know before you rely on it, in sentences.
    settings
        The options by name, and facts of the table, as in a `Result`.
    seconds
        How long it took.

    Examples
    --------
    >>> import numpy as np, ucurve
    >>> X = np.random.default_rng(0).normal(size=(300, 21))
    >>> found = ucurve.average(X[:, :20], X[:, 3] + X[:, 20])
    >>> found.status, found.probability["x3"]
    ('sampled', 1.0)
    """

    probability: Mapping[str, float]
    status: str
    stop_reason: str | None
    error: float
    terms: tuple[Term, ...]
    intercept: Mapping[str, float]
    notes: tuple[str, ...]
    settings: Mapping[str, Any]
    seconds: float
    _sets: tuple[Finding, ...] = ()  # that may become findings
    _model: FittedModel | None = None

    def findings(self, fdr: float = _RATE) -> tuple[Finding, ...]:
        """Columns, or small sets of alike ones, that matter.

        Parameters
        ----------
        fdr
            The false discovery rate: the expected share of sets in which no column
            matters is at most this.

        Returns
        -------
        tuple of Finding
            Disjoint sets, the surest first. Each has a probability above a half.
            Required columns are not findings.

        Examples
        --------
        >>> import numpy as np, ucurve
        >>> X = np.random.default_rng(0).normal(size=(300, 21))
        >>> found = ucurve.average(X[:, :20], X[:, 3] + X[:, 20])
        >>> [each.names for each in found.findings(fdr=0.05)]
        [('x3',)]
        """
        return chosen(self._sets, real_number("fdr", fdr, 0, 1))

    @property
    def classes(self) -> tuple[Any, ...]:
        """The labels that `predict_proba` has a column for; empty for a quantity."""
        return () if self._model is None else self._model.link.labels

    def predict(self, X: Any) -> np.ndarray:
        """Apply the averaged model to new rows.

        Parameters
        ----------
        X
            As for `Result.predict`. It needs the columns of all `terms`.

        Returns
        -------
        numpy.ndarray
            For each row, the expected value or the likeliest label.

        Examples
        --------
        >>> import numpy as np, ucurve
        >>> X = np.random.default_rng(0).normal(size=(900, 2))
        >>> ucurve.average(X[:, :1], X @ [2, 0.1]).predict([[1]]).round(1)
        array([2.])
        """
        return self._fitted().predictions(X)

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
        >>> X, y = [[0]] * 100 + [[1]] * 100, [*"a" * 90, *"b" * 100, *"a" * 10]
        >>> ucurve.average(X, y).predict_proba([[1]]).round(1)
        array([[0.1, 0.9]])
        """
        return self._fitted().probabilities(X)

    def summary(self, fdr: float = _RATE) -> str:
        """The findings, the runners-up and the notes.

        Parameters
        ----------
        fdr
            As for `findings`.

        Returns
        -------
        str
            A report in plain text.

        Examples
        --------
        >>> import numpy as np, ucurve
        >>> X = np.random.default_rng(0).normal(size=(300, 21))
        >>> print(ucurve.average(X[:, :20], X[:, 3] + X[:, 20]).summary()[:27])
        1 finding among 20 features
        """
        return "\n".join(map(printable, self._listing(fdr).lines()))

    def plot(self, fdr: float = _RATE) -> Figure:
        """A bar for the probability of each finding, and of the runners-up.

        Parameters
        ----------
        fdr
            As for `findings`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import ucurve
        >>> figure = ucurve.average([[0], [1]] * 20, [0, 1] * 20).plot()
        """
        return self._listing(fdr).figure()

    def to_dict(self) -> dict[str, Any]:
        """The average as data that is valid JSON.

        Returns
        -------
        dict
            Its fields, a "format" and a "version". NaN and infinities are None.

        Examples
        --------
        >>> import ucurve
        >>> ucurve.average([[0], [1]] * 20, [0, 1] * 20).to_dict()["status"]
        'sampled'
        """
        fields = {k: v for k, v in vars(self).items() if not k.startswith("_")}
        fields["sets"] = tuple(map(asdict, self._sets))
        fields["model"] = self._model and self._model.to_json()
        return {"format": _FORMAT, "version": _VERSION, **plain(fields)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Average:
        """Open what `to_dict` gave.

        Parameters
        ----------
        data
            As `json.load` reads it.

        Returns
        -------
        Average
            An equal one, which has the same findings and predictions.

        Raises
        ------
        ValueError
            If it is damaged, or of a later version.

        Examples
        --------
        >>> import ucurve
        >>> found = ucurve.average([[0], [1]] * 20, [0, 1] * 20)
        >>> ucurve.Average.from_dict(found.to_dict()) == found
        True
        """
        if not is_average(data):
            raise ValueError("this is not a saved average")
        if data.get("version") != _VERSION:
            raise ValueError(
                f"the average has format version {data.get('version')!r}, but this "
                f"release of ucurve reads version {_VERSION}"
            )
        error = checked(data, "error", float | int | None)
        given = checked(data, "probability", Mapping)
        return cls(
            probability=Frozen({k: _probability(p) for k, p in given.items()}),
            status=checked(data, "status", str),
            stop_reason=checked(data, "stop_reason", str | None),
            error=math.inf if error is None else error,
            notes=checked_items(data, "notes", str),
            seconds=checked(data, "seconds", float | int),
            _sets=tuple(map(_finding, checked_items(data, "sets", Mapping))),
            **fitted_fields(data),
        )

    def __repr__(self) -> str:
        return self.summary()

    def _fitted(self) -> FittedModel:
        if self._model is None:
            raise ValueError(
                "this average cannot predict, because it was stopped before any "
                "sampling; give it more time"
            )
        return self._model

    def _model_setting(self, name: str) -> Any:
        return self.settings.get(name)

    def _listing(self, fdr: float, target: str | None = None) -> Listing:
        findings = self.findings(fdr)
        entries = [
            Entry(f"one of {subset_text(each.names, 4)}", each.probability)
            if len(each.names) > 1
            else Entry(
                subset_text(each.names, 1),
                each.probability,
                effect_text(self.terms, each.features[0]),
            )
            for each in findings
        ]
        found = {j for each in findings for j in each.features}
        others = [
            Entry(subset_text([name], 1), p)
            for j, (name, p) in enumerate(self.probability.items())
            if _NOTABLE <= p < 1 and j not in found
        ]
        others.sort(key=lambda each: -each.probability)
        aim = "" if target is None else f" for {names_text([target])}"
        error = f"up to {self.error:.2g}" if self.error < math.inf else "unknown"
        return Listing(
            f"{counted(len(findings), 'finding')}{aim} among "
            f"{counted(len(self.probability), 'feature')}, from "
            f"{counted(self.settings.get('observations', 0), 'row')}",
            f"At most {100 * fdr:g}% of findings are expected to be false.",
            entries,
            others[:_MOST_RUNNERS_UP],
            f"The effects are on {predictor_text(self, target)}. "
            * bool(entries)
            + f"{self.status.capitalize()} after {duration(self.seconds)}. "
            f"The standard error of a probability is {error}.",
            self.notes,
        )


def is_average(data: Any) -> bool:
    """Whether JSON data say that they are one."""
    return isinstance(data, Mapping) and data.get("format") == _FORMAT


def _probability(value: Any) -> float:
    if value is not None and not (isinstance(value, float | int) and 0 <= value <= 1):
        raise ValueError("a 'probability' of the average is no number from 0 to 1")
    return math.nan if value is None else float(value)


def _finding(data: Mapping[str, Any]) -> Finding:
    features = checked_items(data, "features", int)
    names = checked_items(data, "names", str)
    if not 0 < len(features) == len(names):
        raise ValueError("the 'names' of a set do not match its 'features'")
    probability = _probability(checked(data, "probability", float | int))
    return Finding(features=features, names=names, probability=probability)
