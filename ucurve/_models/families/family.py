"""What a generalized linear model needs to know of its likelihood.

The *linear predictor* is the sum of a model's terms. It is an array with a column for
each row of the table, and a row for each *outcome*: there is one, unless the target has
more than two classes. The inverse of the link turns it into the *mean*.
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from ..._result.model.link import Link
from ..._table.target import GivenTarget, Nuisance, Target
from ..residuals import residual_classes

# A design matrix in consecutive parts: some rows of the table, and their values in an
# array with one row for each design column.
Blocks: TypeAlias = Iterable[tuple[slice, np.ndarray]]


class Choices(NamedTuple):
    """A likelihood written as that of classes, for the dual bounds."""

    shares: np.ndarray  # the fitted probabilities, by class from the baseline on
    weights: np.ndarray  # by row
    add_up: bool = True  # if not, they are Poisson's means, and the baseline has none


class Family(ABC):
    """A likelihood that is bound to its target. Its logarithm must be concave.

    The methods that are not abstract suit one outcome, independent rows and a known
    dispersion, so that such a family needs only the abstract ones.
    """

    name: ClassVar[str]
    link_name: ClassVar[str]  # one that `Link` knows
    predictor_name: str  # in words that end with "y", such as "log mean of y"
    score_name: ClassVar[str] = "deviance explained"  # for that of `gained`
    outcomes = 1
    has_dispersion: ClassVar[bool] = False  # whether `dispersion` estimates one
    has_nuisance: ClassVar[bool] = False  # whether its target needs a `Nuisance`
    has_intercept: ClassVar[bool] = True
    takes: ClassVar[tuple[str, ...]] = ()  # of "exposure", "var_weights" and "clusters"
    ratio_name: ClassVar[str] = ""  # for the exponential of a coefficient, if any
    # What the user is told if the likelihood of the chosen model has no maximum.
    unbounded_note: ClassVar[str] = (
        "The chosen features fit some rows perfectly. The cost is the limit as some "
        "coefficients grow without end, so their sizes and their columns' evidence "
        "mean nothing."
    )

    def __init__(self, target: Target, weights: np.ndarray | None = None) -> None:
        """A weight counts its row so many times."""
        self.target, self.y = target, target.values
        self.rows = len(self.y)
        self.weights = None if weights is None else weights.astype(float)
        self.observations = self.rows if weights is None else int(weights.sum())
        self.sample_size = self.observations  # the n of an information criterion
        own = target.var_weights
        self.precisions = self.weights if own is None else self.weighted(own)

    @classmethod
    @abstractmethod
    def read(cls, y: GivenTarget, task: str) -> Target:
        """Check the user's target. An error names the row at fault."""

    @abstractmethod
    def start(self) -> np.ndarray:
        """For each outcome, the intercept of the model that has no terms."""

    @abstractmethod
    def evaluate(self, predictor: np.ndarray) -> tuple[float, np.ndarray]:
        """The deviance at a dispersion of 1, which is never negative, and the mean."""

    @abstractmethod
    def score(self, mean: np.ndarray) -> np.ndarray:
        """The derivative of the log likelihood by each entry of the predictor."""

    @abstractmethod
    def working_weights(self, mean: np.ndarray) -> np.ndarray:
        """Minus its second derivative by each entry: the weights of IRLS."""

    @abstractmethod
    def draw(self, predictor: np.ndarray, rng: np.random.Generator) -> Target:
        """A new target under the model with this predictor. Rows have no weights."""

    def information(self, mean: np.ndarray, blocks: Blocks) -> np.ndarray:
        """The Hessian of minus the log likelihood in a design matrix's coefficients.

        Parameter `i * outcomes + k` is that of design column i for outcome k.
        """
        roots = np.sqrt(self.working_weights(mean)[0])
        return total(gram(part * roots[rows]) for rows, part in blocks)

    def curvature(self, mean: np.ndarray) -> np.ndarray:
        """By two outcomes and row: the Hessian whose diagonal is `working_weights`."""
        return self.working_weights(mean)[None]

    def choices(self, mean: np.ndarray) -> Choices | None:
        return None

    def order(self) -> np.ndarray | None:
        """The order in which fits need the rows, if any."""
        return None

    def saturated_fit(self) -> float:
        """What `profiled` lacks of minus twice the log likelihood."""
        return self.log_determinant()

    def log_determinant(self) -> float:
        """The part of that which comes from the rows' unequal or shared errors."""
        return 0.0

    def reestimated(self, mean: np.ndarray, leverages: np.ndarray | float) -> Nuisance:
        """Its nuisance parameters, from the residuals of a fit."""
        return Nuisance()

    def with_nuisance(self, nuisance: Nuisance) -> Self:
        family = copy.copy(self)
        family.target = self.target._replace(nuisance=nuisance)
        return family

    def settings(self) -> dict[str, float | None]:
        """What a result's settings should say of it."""
        return {}

    def notes(self) -> tuple[str, ...]:
        return ()

    def information_shares(self, columns: Iterator[np.ndarray]) -> np.ndarray:
        """For each column, its information over what `working_weights` make of it."""
        return np.ones(1)

    def dispersion(self, deviance: float, residual_df: float) -> float:
        """Its estimate from a fitted model. The log likelihood is divided by it."""
        return 1.0

    def profiled(self, deviance: float) -> float:
        """Minus twice the log likelihood at the best dispersion, up to a constant."""
        return deviance

    def test_df(self, columns: int, rank: int) -> int:
        """The degrees of freedom of so many of the columns of a model of this rank."""
        return columns

    def outcome_names(self) -> list[str]:
        return [self.predictor_name]

    def link(self, predictor: Callable[[], np.ndarray]) -> Link:
        """How a model is to predict. `predictor` gives its own on these rows."""
        return Link(self.link_name)

    def contrasts(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Scores and working weights, in rows that can be tested one at a time.

        The tests of all rows add up to about `rows / outcomes` times the joint test.
        """
        return self.score(mean), self.working_weights(mean)

    def residual_classes(
        self, mean: np.ndarray, unit: float, dither: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Classes and small whole weights that show only what the model has missed."""
        return residual_classes(self.score(mean)[0], unit, dither)

    def has_heavy_tails(self, mean: np.ndarray) -> bool:
        """Whether the residuals have more far values than tests can bear."""
        return False

    def robust(self) -> Family:
        """The family under which the additive cost takes this target."""
        return self

    def standardized(self) -> Family:
        """The family whose predictor is in the units that priors are stated in."""
        return self

    def units(self) -> tuple[float, float]:
        """The origin and the unit of that standardized predictor, on this scale."""
        return 0.0, 1.0

    def strata(self) -> np.ndarray:
        """Numbers that part the rows so that any sample of each part has variety."""
        median = np.quantile(self.y, 0.5, method="lower")
        upper = self.y > median if median < self.y.max() else self.y == median
        return upper.astype(np.uint8)

    def gained(
        self, whole: Family, link: Link, predictor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What a model achieves on these held-out rows, and the most that it could.

        Both are summed over the folds of `whole`. The score is their mean ratio.
        """
        null = self.evaluate(whole.start()[:, None].repeat(self.rows, axis=1))[0]
        return np.array([null - self.evaluate(predictor)[0]]), np.array([null])

    def of_rows(self, rows: np.ndarray) -> Self:
        weights = None if self.weights is None else self.weights[rows]
        target = self.target._replace(values=self.y)
        return type(self)(target.of_rows(rows), weights)

    def weighted(self, values: np.ndarray) -> np.ndarray:
        """Each row's values times its weight."""
        return values if self.weights is None else values * self.weights

    def precise(self, values: np.ndarray) -> np.ndarray:
        """Likewise, and times the weight for its variance."""
        return values if self.precisions is None else values * self.precisions


def gram(matrix: np.ndarray) -> np.ndarray:
    return matrix @ matrix.T


def total(parts: Iterable[np.ndarray]) -> np.ndarray:
    """Their sum, which takes the place of the first."""
    parts = iter(parts)
    whole = next(parts)
    for part in parts:
        whole += part
    return whole
