"""The prior over models, whose shares are learned from the table.

The number of atoms in a model is beta-binomial. An atom that is in has at least one of
its units. Each column has a main unit, which takes one of the forms of a short menu. A
number's forms there are of a few *kinds*, whose shares are learned, and so are those of
the prior variances. Any other unit refines a column, and has a fixed weight.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._models.additive import dictionary as shapes
from ..._models.additive.dictionary import FIRST_STEP, MISSING, SHAPES, Dictionary
from ..._models.additive.prior import ModelPrior

FIXED = -1  # the kind of a form whose weight is not learned
TABLE = SHAPES  # the shape that stands for the table of a column's levels
# A slope, a line in the ranks, a parabola, three waves, a bend, and a step.
KIND_PRIOR = np.array([2, 2, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5])
_KINDS = (shapes.SLOPE, shapes.RANK, shapes.NORMAL_SQUARE, *shapes.SLOW_WAVES)
_KINDS += (shapes.LATE_HINGE,)
REFINEMENT = 0.25  # the prior odds of an indicator of gaps, a table or a spline
# An effect under this many squared standard errors cannot be told from none. With a
# smaller least variance, noise would get large probabilities.
LEAST_VARIANCE = 10.0
_VARIANCE_STEP = 5.0
_MOST_VARIANCE = 3.0  # of an effect in standard units, unless that leaves one scale
_ABSENT = 0.25  # the share of atoms that are in has the prior Beta(1, 1 + this × atoms)


class Menu(NamedTuple):
    """By slot and shape: the forms that every column is offered."""

    weights: np.ndarray  # 0 for none; a learned share multiplies it
    kinds: np.ndarray
    refines: np.ndarray  # whether the form is a unit of its own, beside the main one
    charges: np.ndarray  # by atom: the logarithm of the total weight of its states

    @classmethod
    def of(cls, dictionary: Dictionary, model_prior: ModelPrior) -> Menu:
        columns, atom_of = dictionary.columns, model_prior.atom_of
        kinds = np.full((len(atom_of), SHAPES + 1), FIXED, np.int8)
        weights, refines = np.zeros(kinds.shape), np.zeros(kinds.shape, bool)
        usable = np.isfinite(dictionary.single_charges())
        usable[:, :SHAPES] &= ~dictionary.sharp
        curved = usable[:, shapes.RANK]
        middles = np.abs(columns.ranks[:, 1:] + columns.ranks[:, :-1] - 1).argmin(
            axis=1
        )
        for kind, shape in enumerate(_KINDS):
            kinds[curved, shape] = kind
        kinds[curved, FIRST_STEP + middles[curved]] = len(_KINDS)
        weights[kinds != FIXED] = 1
        # Any other column has half of its weight on its slope or table, if it has one.
        steps = slice(FIRST_STEP, FIRST_STEP + 4)
        for part in (steps, [shapes.SLOPE, TABLE]):
            offered = usable[:, part] & ~curved[:, None]
            weights[:, part] += offered / np.maximum(offered.sum(1, keepdims=True), 1)
        weights[~curved] /= np.maximum(weights[~curved].sum(1, keepdims=True), 1)
        refines[:, MISSING], refines[:, TABLE] = True, curved
        weights[refines] = REFINEMENT
        weights *= usable
        # The slots of a group, or of a date with its cycles, share one column's weight.
        slots = _slots(model_prior)[atom_of]
        weights /= slots[:, None]
        mains = np.where(curved, 1 / slots, (weights * ~refines).sum(axis=1))
        logs = np.log1p(mains) + np.log1p(weights * refines).sum(axis=1)
        totals = np.expm1(np.bincount(atom_of, logs, len(model_prior.sizes)))
        return cls(weights, kinds, refines, np.log(np.where(totals > 0, totals, 1)))


def _slots(model_prior: ModelPrior) -> np.ndarray:
    """How many slots each atom has. A required column counts as one of its own."""
    counts = np.bincount(model_prior.atom_of, minlength=len(model_prior.sizes))
    return np.where(model_prior.sizes > 0, counts, 1)


def by_count(atoms: int) -> np.ndarray:
    """The log prior of one model of each number of atoms, up to a constant."""
    counts = np.arange(atoms)
    odds = (counts + 1) / (atoms - counts + _ABSENT * atoms)
    return np.append(0, np.log(odds).cumsum())


def variances(information: float) -> np.ndarray:
    """The scales in squared standard errors, of an effect with this information."""
    span = max(_MOST_VARIANCE * information / LEAST_VARIANCE, _VARIANCE_STEP)
    return LEAST_VARIANCE * _VARIANCE_STEP ** np.arange(
        math.floor(math.log(span, _VARIANCE_STEP) + 1e-9) + 1
    )


class Shares(NamedTuple):
    """What has been learned of the prior."""

    kinds: np.ndarray
    scales: np.ndarray
    variances: np.ndarray

    @classmethod
    def unlearned(cls) -> Shares:
        few = variances(0)
        return cls(KIND_PRIOR / KIND_PRIOR.sum(), np.ones(len(few)) / len(few), few)

    def log_weights(
        self, menu: Menu, statistics: np.ndarray, df: np.ndarray
    ) -> np.ndarray:
        """Each form's prior weight times its Bayes factor, from its score statistic."""
        offered = menu.weights > 0
        statistics, df = statistics[offered, None], np.maximum(df[offered, None], 1)
        ratios = self.variances / np.sqrt(df)
        logs = (statistics * ratios / (1 + ratios) - df * np.log1p(ratios)) / 2
        prior = menu.weights[offered] * np.append(self.kinds, 1)[menu.kinds[offered]]
        found = np.full(offered.shape, -np.inf)
        found[offered] = np.logaddexp.reduce(logs + np.log(self.scales), axis=1)
        found[offered] += np.log(prior)
        return found
