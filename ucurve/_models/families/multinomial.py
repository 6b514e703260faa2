"""Classes under the logit link: logistic and multinomial regression.

The first class is the baseline, and each other class is an outcome, whose predictor is
its log odds against the baseline. The mean has the probabilities of all the classes.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._result.model.link import Link
from ..._table.target import GivenTarget, Target
from ..residuals import whole_weights
from .family import Blocks, Choices, Family, gram, total


class Multinomial(Family):
    """Where classes are separable, a probability comes within rounding of 1.

    So 1 − p is never found by subtraction, but as the sum of the other classes' p.
    """

    name = "multinomial"
    link_name = "logit"
    ratio_name = "odds ratio"
    score_name = "AUC"
    takes = ("clusters",)
    class_means: tuple[float, ...] = ()  # if the classes are parts of a quantity
    unbounded_note = (
        "The chosen features separate some of the classes perfectly, at least in some "
        "rows. The cost is the limit as some coefficients grow without end, so their "
        "sizes and their columns' evidence mean nothing."
    )

    def __init__(self, target: Target, weights: np.ndarray | None = None) -> None:
        super().__init__(target, weights)
        self.outcomes = target.classes - 1
        # The place of each row's own class in the flattened mean.
        self._observed = self.y.astype(np.intp) * self.rows + np.arange(self.rows)
        names = self.outcome_names() if self.outcomes == 1 else ["log odds"]
        self.predictor_name = f"{names[0]} in y"

    @classmethod
    def read(cls, y: GivenTarget, task: str) -> Target:
        return y.as_classes(task)

    def start(self) -> np.ndarray:
        counts = np.bincount(self.y, self.weights)
        return np.log(counts[1:] / counts[0])

    def evaluate(self, predictor: np.ndarray) -> tuple[float, np.ndarray]:
        mean = np.empty((self.outcomes + 1, self.rows))
        np.negative(predictor.max(axis=0, initial=0), out=mean[0])
        np.add(predictor, mean[0], out=mean[1:])
        observed = mean.take(self._observed)
        np.exp(mean, out=mean)
        sums = mean.sum(axis=0)
        mean /= sums
        return 2 * float(self.weighted(np.log(sums) - observed).sum()), mean

    def score(self, mean: np.ndarray) -> np.ndarray:
        residuals = -mean
        residuals.put(self._observed, 0)
        residuals.put(self._observed, -residuals.sum(axis=0))
        return self.weighted(residuals[1:])

    def working_weights(self, mean: np.ndarray) -> np.ndarray:
        return self.weighted(mean[1:] * _complements(mean)[1:])

    def information(self, mean: np.ndarray, blocks: Blocks) -> np.ndarray:
        if self.outcomes == 1:
            return super().information(mean, blocks)
        shares = mean[1:] if self.weights is None else mean[1:] * np.sqrt(self.weights)
        roots = np.sqrt(self.working_weights(mean))

        def of_block(rows: slice, part: np.ndarray) -> np.ndarray:
            products = -gram(
                (part[:, None] * shares[:, rows]).reshape(-1, part.shape[1])
            )
            for k, root in enumerate(roots[:, rows]):
                products[k :: self.outcomes, k :: self.outcomes] = gram(part * root)
            return products

        return total(of_block(*block) for block in blocks)

    def curvature(self, mean: np.ndarray) -> np.ndarray:
        if self.outcomes == 1:
            return super().curvature(mean)
        found = -self.weighted(mean[1:, None] * mean[1:])
        found[np.diag_indices(self.outcomes)] = self.working_weights(mean)
        return found

    def choices(self, mean: np.ndarray) -> Choices:
        return Choices(mean, self.weighted(np.ones(self.rows)))

    def draw(self, predictor: np.ndarray, rng: np.random.Generator) -> Target:
        """A class that is not drawn is no longer one, but two must remain."""
        odds = np.vstack([np.zeros(self.rows), predictor])
        while True:
            drawn = (odds + rng.gumbel(size=odds.shape)).argmax(axis=0)
            classes, codes = np.unique(drawn, return_inverse=True)
            if len(classes) > 1:
                labels = tuple(self.target.labels[k] for k in classes)
                return self.target._replace(
                    values=codes, labels=labels, given_labels=()
                )

    def test_df(self, columns: int, rank: int) -> int:
        """A class that none of the rows has gets no coefficients."""
        return columns * (int(np.count_nonzero(np.bincount(self.y))) - 1)

    def outcome_names(self) -> list[str]:
        baseline, *others = self.target.labels
        return [f"log odds of {label} against {baseline}" for label in others]

    def link(self, predictor: Callable[[], np.ndarray]) -> Link:
        if self.class_means:
            return Link(self.link_name, values=self.class_means)
        return Link(self.link_name, self.target.given_labels or self.target.labels)

    def contrasts(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of more than two classes, each is set against the rest, the baseline too."""
        if self.outcomes == 1:
            return super().contrasts(mean)
        score = self.score(mean)
        scores = np.vstack([-score.sum(axis=0), score])
        return scores, self.weighted(mean * _complements(mean))

    def residual_classes(
        self, mean: np.ndarray, unit: float, dither: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The classes with overlap weights, which for two are the residuals' sizes."""
        inverses = 1 / mean.clip(1e-12)
        sizes = inverses.take(self._observed) / inverses.sum(axis=0)
        weights = whole_weights(self.y, sizes, unit, dither)
        return self.y, weights // max(np.gcd.reduce(weights), 1)

    def gained(
        self, whole: Family, link: Link, predictor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each class, the pairs with the rest that are in order; a tie is half."""
        known = dict(zip(link.labels, link.probabilities(predictor).T, strict=True))
        found = []
        for k, label in enumerate(self.target.given_labels or self.target.labels):
            chances = known.get(label, np.zeros(self.rows))
            ranks = np.unique(chances, return_inverse=True)[1]
            own, rest = (
                np.bincount(ranks, self.weighted(1.0 * rows))
                for rows in (self.y == k, self.y != k)
            )
            found.append([own @ (rest.cumsum() - rest / 2), own.sum() * rest.sum()])
        in_order, pairs = np.transpose(found)
        return in_order, pairs

    def strata(self) -> np.ndarray:
        return self.y


def _complements(mean: np.ndarray) -> np.ndarray:
    if len(mean) == 2:
        return mean[::-1]
    is_likely = mean > 0.75
    return np.where(is_likely, (mean * ~is_likely).sum(axis=0), 1 - mean)
