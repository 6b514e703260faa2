"""The log likelihood as a quadratic in the units' coefficients, for the sampler.

The intercept and the covariates' free forms are integrated out. Each form's parameters
are then turned so that its information is diagonal, and scaled so that this diagonal
has a length of 1. So all forms can share prior variances in squared standard errors.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._models.additive.choice import TermSearch
from ..._models.additive.laplace import Posterior, jittered, precisions
from ..._models.design import Design
from ..._models.newton import derivatives, match_rise
from ..._result.model.forms import Form
from ..._table.block import spans
from ..chains import Tally, similar_pairs
from ..findings import similarity
from . import prior
from .sampler import Chain
from .units import Unit

# A form that the rows say little about is not given a wider prior than one with this
# share of the intercept's information.
_LEAST_INFORMATION = 0.03
_ROWS_AT_ONCE = 128


class Problem(NamedTuple):
    """The log likelihood is (linear'x - x' hessian x / 2) / dispersion."""

    hessian: np.ndarray
    linear: np.ndarray
    deviance: float  # at x = 0
    observations: float  # from which the dispersion is drawn; 0 if that is known
    least_dispersion: float
    ridges: np.ndarray  # the prior precision at each scale
    variances: np.ndarray  # by parameter and scale, given all other parameters
    offsets: np.ndarray  # by form and scale: the log weight when the score is 0
    form_starts: np.ndarray  # among the parameters
    unit_starts: np.ndarray  # among the forms
    kinds: np.ndarray  # by form
    kind_prior: np.ndarray
    pairs: np.ndarray  # of similar units
    atoms: np.ndarray  # by unit, padded with -1. Only those of some unit are numbered
    leads: np.ndarray  # by atom: the unit at whose visit its probability is taken
    sizes: np.ndarray  # by atom
    charges: np.ndarray  # by atom
    by_count: np.ndarray
    capacity: int

    @property
    def wanted_error(self) -> float:
        return 0.02

    def sweep_work(self, states: Sequence[State]) -> int:
        inside = max(int(np.count_nonzero(each.coefficients)) for each in states)
        return 2_000 + 12 * self.offsets.size + 2 * inside * len(self.linear)

    def turn(self, state: State, sweeps: int, seed: int) -> tuple[State, Tally]:
        state = State._make(map(np.copy, state))
        tally = Tally(
            draws=np.zeros((sweeps, len(self.sizes)), np.uint8),
            costs=np.zeros(0),
            inclusion=np.zeros(len(self.sizes)),
            sums=np.zeros(len(self.linear)),
            squares=np.zeros(len(self.linear)),
            kinds=np.zeros(len(self.kind_prior)),
            scales=np.zeros(len(self.ridges)),
        )
        Chain(self, state, seed).run(sweeps, tally)
        return state, tally


class State(NamedTuple):
    forms: np.ndarray  # by unit, or -1
    scales: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def at(cls, problem: Problem, options: Sequence[int]) -> State:
        """The mode with these options of the units in, at the widest prior."""
        chosen = np.array(options, np.intp)
        forms = np.where(chosen < 0, -1, problem.unit_starts[:-1] + chosen)
        is_in = np.isin(np.arange(len(problem.kinds)), forms)
        inside = np.flatnonzero(is_in.repeat(np.diff(problem.form_starts)))
        hessian = problem.hessian[np.ix_(inside, inside)]
        hessian += (problem.ridges[-1] + 1e-12) * np.eye(len(inside))
        x = np.zeros(len(problem.linear))
        x[inside] = np.linalg.solve(hessian, problem.linear[inside])
        return cls(forms, np.full_like(forms, len(problem.ridges) - 1), x)


class Point(NamedTuple):
    """A fit on the scale of the standardized family. Each array is by outcome."""

    intercept: np.ndarray
    coefficients: Mapping[Form, np.ndarray]  # (design columns, outcomes)

    @classmethod
    def of(cls, forms: Sequence[Form], coefficients: np.ndarray) -> Point:
        by_form: dict[Form, np.ndarray] = {}
        ends = np.cumsum([1, *(form.width for form in forms)]).tolist()
        for form, (start, end) in zip(forms, pairwise(ends), strict=True):
            if (own := coefficients[start:end]).any():
                by_form[form] = by_form.get(form, 0) + own
        return cls(coefficients[0], by_form)

    def within(self, design: Design) -> np.ndarray:
        """Its coefficients in a design. Forms that the design lacks are left out."""
        left, outcomes = dict(self.coefficients), len(self.intercept)
        parts = (left.pop(f, np.zeros((f.width, outcomes))) for f in design.forms)
        return np.vstack([self.intercept, *parts])


class Expansion:
    """A `problem` around a fit, and the way back from its parameters to the forms'."""

    def __init__(
        self,
        search: TermSearch,
        units: list[Unit],
        charges: np.ndarray,
        point: Point,
    ) -> None:
        """`charges` are the menu's."""
        self.units, self.family = units, search.laplace.family
        self.dispersion, outcomes = search.best.dispersion, self.family.outcomes
        free = [term for term in search.best.terms if term.free]
        options = [option for unit in units for option in unit.options]
        forms = [*(term.form for term in free), *(option.form for option in options)]
        self.design = Design(search.laplace.table, forms)
        hessian, linear, deviance = self._quadratic(point, search.first)
        information = float(np.linalg.norm(hessian[:outcomes, :outcomes]))
        self.fixed_precisions = precisions(free, outcomes)
        hessian, linear, explained = self._without_fixed(hessian, linear)
        widths = (option.form.width * outcomes for option in options)
        form_starts = np.cumsum([0, *widths], dtype=np.intp)
        self._turn(hessian, linear, form_starts, _LEAST_INFORMATION * information)
        # Within clusters, a column can have far more information than the intercept.
        of_rows = self.family.working_weights(self.mean).sum() / self.dispersion
        ridges = 1 / prior.variances(max(information, of_rows / outcomes))
        diagonal = hessian.diagonal().clip(0)[:, None]
        offsets = np.log([option.weight for option in options])[:, None]
        offsets = offsets - by_part(np.log1p(diagonal / ridges), form_starts) / 2
        unit_starts = np.cumsum(
            [0, *(len(unit.options) for unit in units)], dtype=np.intp
        )
        self.similarity = similarity(hessian, form_starts[unit_starts])
        model_prior = search.model_prior
        self.atoms, atoms, leads = _atoms(units, model_prior.atom_of, model_prior.sizes)
        # The search's dispersion is the unit here, and the family knows its floor.
        floor = self.family.dispersion(0, 1) / self.dispersion
        self.problem = Problem(
            hessian,
            linear,
            deviance - explained,
            max(self.family.observations - 1, 2) * self.family.has_dispersion,
            floor,
            ridges,
            1 / (diagonal + ridges),
            offsets,
            form_starts,
            unit_starts,
            np.array([option.kind for option in options], np.intp),
            prior.KIND_PRIOR,
            similar_pairs(self.similarity),
            atoms,
            leads,
            model_prior.sizes[self.atoms],
            charges[self.atoms],
            prior.by_count(len(model_prior.sizes) - 1),
            model_prior.capacity,
        )

    def coefficients(self, x: np.ndarray) -> np.ndarray:
        """By design column, from the intercept on, and outcome."""
        turned = x * self.factors
        for part, rotation in self._rotations:
            turned[part] = rotation @ turned[part]
        whole = np.append(self._fixed_mean - turned @ self._loadings, turned)
        return whole.reshape(-1, self.family.outcomes)

    def _quadratic(
        self, point: Point, first: Posterior
    ) -> tuple[np.ndarray, np.ndarray, float]:
        self.centre = x = point.within(self.design)
        self.predictor = self.design.predictor(x.T)
        deviance, self.mean = self.family.evaluate(self.predictor)
        score, hessian = derivatives(self.family, self.mean, self.design)
        score, x = score.ravel(), x.ravel()
        if not self.family.has_dispersion:
            null = Point.of([term.form for term in first.terms], first.coefficients)
            start = null.within(self.design)
            rise = self.family.evaluate(self.design.predictor(start.T))[0] - deviance
            match_rise(hessian, score, start.ravel() - x, rise)
        hessian /= self.dispersion
        score = score / self.dispersion
        linear = score + hessian @ x
        return hessian, linear, deviance / self.dispersion + float((score + linear) @ x)

    def _without_fixed(
        self, hessian: np.ndarray, linear: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The Schur complement, and the deviance that the first parameters explain."""
        count = len(ridge := self.fixed_precisions)
        own = jittered(hessian[:count, :count]) + np.diag(ridge)
        root = np.linalg.inv(np.linalg.cholesky(own))
        border = hessian[count:, :count] @ root.T
        whitened = root @ linear[:count]
        self._fixed_mean = whitened @ root
        self._loadings = border @ root
        # The rows move up within the same memory, which is the most that is needed.
        size = len(border)
        rest = hessian.reshape(-1)[: size**2].reshape(size, size)
        for rows in spans(size, _ROWS_AT_ONCE):
            rest[rows] = hessian[count:, count:][rows] - border[rows] @ border.T
        return rest, linear[count:] - border @ whitened, float(whitened @ whitened)

    def _turn(
        self, hessian: np.ndarray, linear: np.ndarray, starts: np.ndarray, least: float
    ) -> None:
        self._rotations = []
        for part in (slice(a, b) for a, b in pairwise(starts.tolist()) if b > a + 1):
            rotation = np.linalg.eigh(hessian[part, part])[1]
            # Rounding decides an eigenvector's sign, and must not change the draws.
            rotation *= np.copysign(1, np.sqrt(np.arange(len(rotation)) + 2) @ rotation)
            hessian[part] = rotation.T @ hessian[part]
            hessian[:, part] = hessian[:, part] @ rotation
            linear[part] = linear[part] @ rotation
            self._rotations.append((part, rotation))
        lengths = np.sqrt(by_part(hessian.diagonal() ** 2, starts))
        self.factors = np.maximum(lengths, least).repeat(np.diff(starts)) ** -0.5
        hessian *= self.factors
        hessian *= self.factors[:, None]
        linear *= self.factors


def by_part(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values, starts[:-1]) if len(values) else values


def _atoms(
    units: list[Unit], atom_of: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lattice's atoms that have units, each unit's among those, and their leads."""
    leads: dict[int, int] = {}
    own = [sorted({a for a in atom_of[[*u.slots]].tolist() if sizes[a]}) for u in units]
    for unit, atoms in enumerate(own):
        for atom in atoms:
            leads.setdefault(atom, unit)
    places = {atom: place for place, atom in enumerate(leads)}
    padded = np.full((len(units), max(map(len, own), default=0) or 1), -1, np.intp)
    for row, atoms in zip(padded, own, strict=True):
        row[: len(atoms)] = [places[atom] for atom in atoms]
    return np.array([*leads], np.intp), padded, np.array([*leads.values()], np.intp)
