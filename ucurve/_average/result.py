"""What `average` returns, and its JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.coefficients import coefficient_tables
from .._display.probabilities import Entry, Listing, Sizes
from .._display.wording import duration, effect_text, predictor_text, subset_text
from .._result import Frozen, Result, Term
from .._result.model.record import FittedModel
from .._result.records import NOTHING
from .._result.stored import checked, checked_items, fitted_fields, plain, reals
from .._utils.checks import real_number, warn
from .._utils.text import counted, names_text, printable
from .findings import Finding, chosen
from .shortlists import Shortlists, projected

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT, _VERSION = "ucurve-average", 1
_RATE = 0.1
_MOST_RUNNERS_UP = 10
_NOTABLE = 0.2  # the probability from which a runner-up is named
_MOST_SIZES = 40  # in the picture
_NO_SCORES: Mapping[int | None, float] = Frozen({})
_AVERAGED = "each counts as 0 in the models that lack it"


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
        "exact" or "sampled", and None; or "stopped", and "time_limit" or "interrupt".
    error
        The largest Monte Carlo standard error of a probability, across independent
        chains. It is 0 when exact, and infinite with fewer than two chains.
    terms, intercept, intercept_errors
        The averaged model, as in a `Result`. Its terms have no `evidence`. Under a
        criterion a coefficient counts as 0 in the models that lack it, and its standard
        error includes the spread between the models.
    validation
        With `folds`, the held-out score for each size up to the default shortlist's,
        and under None for the whole average. `settings["score"]` names it: R², the
        mean AUC of each class against the rest, the deviance explained, or Harrell's
        concordance. Without folds it is empty.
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
    terms: tuple[Term, ...] = ()
    intercept: Mapping[str, float] = NOTHING
    intercept_errors: Mapping[str, float] = NOTHING
    validation: Mapping[int | None, float] = _NO_SCORES
    notes: tuple[str, ...]
    settings: Mapping[str, Any]
    seconds: float
    _sets: tuple[Finding, ...] = ()  # that may become findings
    _model: FittedModel | None = None  # with a term for each of `terms`
    _names: tuple[str, ...]
    _covariances: tuple[tuple[float, ...], ...] = ()  # of the terms: a lower triangle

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
        found = self._findings(fdr)
        if self._cost != "additive":
            warn(
                f'the weights of cost="{self._cost}" are not calibrated, so the share '
                'of false findings may be far above fdr; cost="additive" keeps it'
            )
        return found

    def shortlist(self, size: int | None = None) -> Result:
        """The few columns that best reproduce the averaged model.

        Parameters
        ----------
        size
            How many, required ones included. Groups may allow only fewer. By default,
            the fewest that were found to lose at most 1%.

        Returns
        -------
        Result
            It predicts from those columns alone: each of their terms is multiplied by
            a factor, so that it makes up for the others. Its cost is the share of the
            variance of the averaged linear predictor that is lost. It is "optimal" if
            no other columns of that number lose less.

        Examples
        --------
        >>> import numpy as np, ucurve
        >>> X = np.random.default_rng(0).normal(size=(900, 11))
        >>> found = ucurve.average(X[:, :10], 3 * X[:, 2] + X[:, 5] + X[:, 10])
        >>> found.shortlist().names, round(found.shortlist(1).cost, 1)
        (('x2', 'x5'), 0.1)
        """
        model, shortlists = self._fitted(), self._shortlists()
        result = shortlists.best(shortlists.default_size() if size is None else size)
        factors = shortlists.factors(result.features)
        terms, model, intercept = projected(self.terms, model, factors)
        chances = shortlists.probabilities
        unsure = [self._names[j] for j in result.features if chances[j] < 0.5]
        note = (
            f"The probability of mattering is under a half for {names_text(unsure)}: a "
            "shortlist serves prediction, and is no list of findings."
        )
        return replace(
            result,
            cost_name="projection",
            terms=terms,
            intercept=Frozen(
                dict(zip(self.intercept, intercept.tolist(), strict=True))
            ),
            notes=(note,) * bool(unsure),
            settings=self.settings,
            _model=model,
        )

    @property
    def classes(self) -> tuple[Any, ...]:
        """The labels that `predict_proba` has a column for; empty for a quantity."""
        return () if self._model is None else self._model.link.labels

    def predict(self, X: Any, *, exposure: Any = None) -> np.ndarray:
        """Apply the averaged model to new rows.

        Parameters
        ----------
        X, exposure
            As for `Result.predict`. `X` needs the columns of all `terms`.

        Returns
        -------
        numpy.ndarray
            For each row, the expected value, the likeliest label or the log hazard.

        Examples
        --------
        >>> import numpy as np, ucurve
        >>> X = np.random.default_rng(0).normal(size=(900, 2))
        >>> ucurve.average(X[:, :1], X @ [2, 0.1]).predict([[1]]).round(1)
        array([2.])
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
        >>> X, y = [[0]] * 100 + [[1]] * 100, [*"a" * 90, *"b" * 100, *"a" * 10]
        >>> ucurve.average(X, y).predict_proba([[1]]).round(1)
        array([[0.1, 0.9]])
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
        >>> model = ucurve.average(X, y)
        >>> model.predict_survival([[0]], [0, 20]).round(1)
        array([[1. , 0.5]])
        """
        return self._fitted().survival(X, times)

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

        Beside them is the held-out score of each size of shortlist, or without folds
        the share of the averaged model's variance that it keeps.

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
        fields["validation"] = tuple(self.validation.items())
        fields["names"], fields["covariances"] = self._names, self._covariances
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
        found = cls(
            probability=Frozen({k: _probability(p) for k, p in given.items()}),
            status=checked(data, "status", str),
            stop_reason=checked(data, "stop_reason", str | None),
            error=math.inf if error is None else error,
            notes=checked_items(data, "notes", str),
            seconds=checked(data, "seconds", float | int),
            _sets=tuple(map(_finding, checked_items(data, "sets", Mapping))),
            validation=Frozen(
                dict(map(_score, checked_items(data, "validation", list)))
            ),
            _names=checked_items(data, "names", str),
            _covariances=tuple(
                reals(row, "covariances")
                for row in checked_items(data, "covariances", list)
            ),
            **fitted_fields(data),
        )
        found._check()
        return found

    def __repr__(self) -> str:
        return self.summary()

    def _fitted(self) -> FittedModel:
        if self._model is None:
            raise ValueError(
                "this average has no model, because it was stopped before any "
                "sampling; give it more time"
            )
        return self._model

    @property
    def _cost(self) -> str:
        return str(self.settings.get("cost"))

    def _findings(self, fdr: float) -> tuple[Finding, ...]:
        return chosen(self._sets, real_number("fdr", fdr, 0, 1))

    def _check(self) -> None:
        """The parts of one that was opened must belong together."""
        count = len(self.terms)
        if len(self._names) != len(self.probability):
            raise ValueError("the average's 'names' do not match its 'probability'")
        if [*map(len, self._covariances)] != [*range(1, count + 1)] or not all(
            math.isfinite(value) for row in self._covariances for value in row
        ):
            raise ValueError("the average's 'covariances' do not match its 'terms'")
        columns = [j for each in self.terms for j in each.features]
        columns += [j for each in self._sets for j in each.features]
        if count != len(self._model.terms if self._model else ()) or not all(
            0 <= j < len(self._names) for j in columns
        ):
            raise ValueError("the average's 'terms' or 'sets' do not match its 'model'")

    def _shortlists(self) -> Shortlists:
        matrix = np.zeros((len(self.terms),) * 2)
        for i, row in enumerate(self._covariances):
            matrix[i, : i + 1] = matrix[: i + 1, i] = row
        chances = [*self.probability.values()]
        return Shortlists(self._names, chances, self.terms, matrix, self.settings)

    def _by_size(self) -> Sizes:
        if self.validation:
            return Sizes(f"held-out {self.settings.get('score')}", self.validation)
        losses = {}
        if self._model is not None:
            shortlists = self._shortlists()
            losses = shortlists.losses(min(shortlists.default_size(), _MOST_SIZES))
        kept: dict[int | None, float] = {k: 1 - loss for k, loss in losses.items()}
        return Sizes("share of the averaged model's variance", {**kept, None: 1.0})

    def _model_setting(self, name: str) -> Any:
        return self.settings.get(name)

    def _listing(self, fdr: float, target: str | None = None) -> Listing:
        findings = self._findings(fdr)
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
            f"At most {100 * fdr:g}% of findings are expected to be false."
            if self._cost == "additive"
            else f"The weights of {self._cost} promise no rate of false findings.",
            entries,
            others[:_MOST_RUNNERS_UP],
            f"The effects are on {predictor_text(self, target)}. " * bool(entries)
            + f"{self.status.capitalize()} after {duration(self.seconds)}."
            + f" The standard error of a probability is {error}." * (self.error > 0)
            + self._validation_text(),
            self.notes,
            [*coefficient_tables(self, target, _AVERAGED)],
            self._by_size,
        )

    def _validation_text(self) -> str:
        if not self.validation:
            return ""
        text = f" The held-out {self.settings.get('score')} is "
        text += f"{self.validation.get(None, math.nan):.3f}"
        if size := max(filter(None, self.validation), default=0):
            text += f", and {self.validation[size]:.3f} with the shortlist of {size}"
        return f"{text}."


def is_average(data: Any) -> bool:
    """Whether JSON data say that they are one."""
    return isinstance(data, Mapping) and data.get("format") == _FORMAT


def _probability(value: Any) -> float:
    if value is not None and not (isinstance(value, float | int) and 0 <= value <= 1):
        raise ValueError("a 'probability' of the average is no number from 0 to 1")
    return math.nan if value is None else float(value)


def _score(pair: list[Any]) -> tuple[int | None, float]:
    match pair:
        case [int() | None as size, float() | int() | None as score]:
            return size, math.nan if score is None else float(score)
    raise ValueError("the average's 'validation' does not hold sizes and scores")


def _finding(data: Mapping[str, Any]) -> Finding:
    features = checked_items(data, "features", int)
    names = checked_items(data, "names", str)
    if not 0 < len(features) == len(names):
        raise ValueError("the 'names' of a set do not match its 'features'")
    probability = _probability(checked(data, "probability", float | int))
    return Finding(features=features, names=names, probability=probability)
