"""A local search among some forms, on the quadratic approximation of the likelihood.

It adds and drops forms, and trades columns. It reads no rows, so one pass over them
serves many moves.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .dictionary import Proposal
from .laplace import Quadratic, precision_charge, precisions
from .prior import MOST_ARITY, ModelPrior

LEAST_GAIN = 1e-3  # nats
_MOST_PARAMETERS = 800
_MOST_FORMS_A_TERM = 20
_MOST_STEPS = 400
_TIE = 1e-8  # relative to a gain
_RECOVERY = 0.7  # of a trade's loss, which a form must win back to be tried
_STAND_INS = 3  # forms that may replace a column


class State(NamedTuple):
    inside: np.ndarray  # which forms the model has
    fit: float  # the length without the model prior's charges for the columns
    length: float
    changes: np.ndarray  # of the length, if each form alone were added or dropped
    # The Hessian, bordered by the linear part, with the model's parameters swept.
    swept: np.ndarray


class Step(NamedTuple):
    inside: np.ndarray
    coefficients: np.ndarray


class Moves:
    """The forms are those of `quadratic`, after its intercept."""

    def __init__(
        self,
        forms: Sequence[Proposal],
        quadratic: Quadratic,
        outcomes: int,
        model_prior: ModelPrior,
        penalty: float,
    ) -> None:
        priors = precisions(forms, outcomes)
        self._bordered = np.zeros((len(priors) + 1,) * 2)
        self._bordered[:-1, :-1] = quadratic.hessian + np.diag(priors)
        self._bordered[-1, :-1] = self._bordered[:-1, -1] = quadratic.linear
        self._model_prior, self._penalty, self._outcomes = (
            model_prior,
            penalty,
            outcomes,
        )
        self._widths = widths = np.array([each.form.width for each in forms]) * outcomes
        starts = outcomes + widths.cumsum() - widths
        self._groups = [
            (
                group := np.flatnonzero(widths == width),
                starts[group, None] + np.arange(width),
            )
            for width in np.unique(widths)
        ]
        self._slots = [each.slots for each in forms]
        self._free = np.array([each.free for each in forms])
        self._form_charges = np.array(
            [penalty * f.charge + precision_charge(f) for f in forms]
        )
        self._form_charges -= np.add.reduceat(np.log(priors), starts) / 2
        arities = np.array([len(each.slots) for each in forms])
        self._arities = (
            arities[:, None] == np.arange(1, MOST_ARITY + 1)
        ) * ~self._free[:, None]
        atoms = model_prior.atoms(forms)
        self._sizes = model_prior.sizes[atoms]
        self._uses = np.zeros((len(forms), len(atoms)), np.intp)
        for i, each in enumerate(forms):
            self._uses[
                i, np.searchsorted(atoms, model_prior.atom_of[list(each.slots)])
            ] = 1
        numbers: dict[object, int] = {}
        self._terms = np.array(
            [numbers.setdefault(f.slots, len(numbers)) for f in forms]
        )
        self._recipes = np.array(
            [numbers.setdefault(f.key, len(numbers)) for f in forms]
        )
        self.barred = np.zeros(len(forms), bool)  # these do not move
        self.work = 0

    def path(self, inside: np.ndarray) -> list[Step]:
        """Ever shorter codes, from this one to one that no move shortens."""
        state: State | None = self.state(inside)
        path: list[Step] = []
        while state is not None and len(path) < _MOST_STEPS:
            used = np.append([True] * self._outcomes, state.inside.repeat(self._widths))
            path.append(Step(state.inside, state.swept[-1, :-1][used]))
            state = self._step(state) or self._trade(state)
        return path

    def state(self, inside: np.ndarray) -> State:
        none = np.zeros(len(inside), bool)
        blank = State(none, 0.0, 0.0, np.empty(0), self._bordered)
        return self._moved(blank, inside, intercept=True)

    def _moved(
        self,
        state: State,
        forms: np.ndarray,
        *,
        intercept: bool = False,
        whole: bool = True,
    ) -> State:
        """After some forms are all added, or all dropped.

        Unless `whole`, only the length and the other forms' changes are made.
        """
        pivots = np.flatnonzero(
            np.append([intercept] * self._outcomes, forms.repeat(self._widths))
        )
        sign, inside = -1 if (state.inside & forms).any() else 1, state.inside ^ forms
        columns = state.swept[pivots].T
        block = columns[pivots]
        definite, log_determinant = np.linalg.slogdet(sign * block)
        if not definite > 0:  # rounding has spoilt the sweeps, so this leads nowhere
            return State(
                inside, np.inf, np.inf, np.full(len(inside), np.inf), state.swept
            )
        inverse = np.linalg.inv(block)
        loadings = columns @ inverse
        fit = log_determinant - loadings[-1] @ columns[-1]
        fit = state.fit + float(fit / 2 + sign * self._form_charges[forms].sum())
        swept = state.swept
        if whole:
            swept = swept - loadings @ columns.T
            swept[:, pivots], swept[pivots] = sign * loadings, sign * loadings.T
            swept[np.ix_(pivots, pivots)] = -inverse
        scores = swept[-1] if whole else swept[-1] - loadings @ columns[-1]
        changes = np.empty(len(inside))
        for group, places in self._groups:
            # A block holds the information of a form outside the model, given the
            # model, or minus the covariance of a form inside it.
            blocks = swept[places[:, :, None], places[:, None]]
            if not whole:
                blocks -= loadings[places] @ columns[places].transpose(0, 2, 1)
            signs = np.where(inside[group], -1, 1)
            squares, logs = _distances_and_determinants(
                blocks * signs[:, None, None], scores[places]
            )
            changes[group] = (logs - signs * squares) / 2 + signs * self._form_charges[
                group
            ]
        self.work += 100_000 + whole * swept.size * (10 + len(pivots)) // 10
        now, after = self._charges(inside)
        return State(inside, fit, fit + now, changes + after - now, swept)

    def _charges(self, inside: np.ndarray) -> tuple[float, np.ndarray]:
        """The model prior's charges now, and after each move; inf if that is barred."""
        uses, signs = self._uses[inside].sum(axis=0), np.where(inside, -1, 1)
        size, arities = self._sizes @ (uses > 0), self._arities[inside].sum(axis=0)
        moved = self._uses * np.where(inside[:, None], uses == 1, uses == 0)
        sizes = size + signs * (moved @ self._sizes)
        after = self._model_prior.of_counts(
            sizes, arities + signs[:, None] * self._arities
        )
        full = np.bincount(self._terms, inside)[self._terms] >= _MOST_FORMS_A_TERM
        full |= np.bincount(self._recipes, inside)[self._recipes] > 0
        full |= (
            self._widths + self._widths[inside & ~self._free].sum() > _MOST_PARAMETERS
        )
        barred = (
            self.barred
            | self._free
            | (~inside & full)
            | (sizes > self._model_prior.capacity)
        )
        now = float(self._model_prior.of_counts(size, arities))
        return self._penalty * now, np.where(barred, np.inf, self._penalty * after)

    def _step(self, state: State, allowed: np.ndarray | bool = True) -> State | None:
        """The best single move, if it shortens the code."""
        changes = np.where(allowed, state.changes, np.inf)
        if not (least := changes.min()) < -LEAST_GAIN:
            return None
        # Rounding must not decide between forms that are equal, so the first column
        # wins.
        tied = np.flatnonzero(changes <= least + _TIE * (1 - least))
        form = min(tied.tolist(), key=self._slots.__getitem__)
        moved = self._moved(state, np.arange(len(changes)) == form)
        return moved if moved.length < state.length - LEAST_GAIN / 2 else None

    def _trade(self, state: State) -> State | None:
        """Drop all forms of a column, or of a term, and take others in their place."""
        movable = state.inside & ~self._free & ~self.barred
        columns = [movable & (uses > 0) for uses in self._uses.T[self._sizes > 0]]
        terms = [
            movable & (self._terms == term) for term in np.unique(self._terms[movable])
        ]
        for leaving in {
            each.tobytes(): each for each in (*columns, *terms) if each.any()
        }.values():
            if not self._hopeful(
                self._moved(state, leaving, whole=False), state, leaving
            ).any():
                continue
            trial = self._moved(state, leaving)
            for _ in range(_STAND_INS):
                better = self._step(trial, self._hopeful(trial, state, leaving))
                if trial.length < state.length - LEAST_GAIN or not better:
                    break
                trial = better
            if trial.length < state.length - LEAST_GAIN:
                return trial
        return None

    def _hopeful(self, trial: State, state: State, left: np.ndarray) -> np.ndarray:
        """The forms that would make up most of what a trade has lost so far."""
        lacking = trial.length - state.length
        if lacking < -LEAST_GAIN:
            return left
        return ~trial.inside & ~left & (trial.changes < -_RECOVERY * lacking)


def _distances_and_determinants(
    blocks: np.ndarray, vectors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """v' B⁻¹ v and log det B for each block; inf if B is not positive definite."""
    if blocks.shape[1] == 1:
        values = blocks[:, 0, 0]
        safe = np.where(values > 0, values, 1)
        return vectors[:, 0] ** 2 / safe, np.where(values > 0, np.log(safe), np.inf)
    signs, logs = np.linalg.slogdet(blocks)
    blocks[signs <= 0] = np.eye(blocks.shape[1])
    solved = np.linalg.solve(blocks, vectors[:, :, None])[:, :, 0]
    return (solved * vectors).sum(axis=1), np.where(signs > 0, logs, np.inf)
