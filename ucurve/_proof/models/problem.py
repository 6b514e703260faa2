"""The tree of the costs that fit a model, as the proof sees it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..._costs.model_cost import ModelScorer
from ..._models.duals import Expansion
from ..._models.least_squares import Sweeps
from ..._models.regression import Relaxation
from ..._run.run import Run
from ..problem import Problem
from .bounds import ModelBounds, PlainBounds
from .duals import dual_bounds
from .squares import SquaresBounds
from .stepwise import backward_steps
from .tree import ModelProver

_BOUNDS: dict[type, Callable[[Start], ModelBounds]] = {
    Relaxation: PlainBounds,
    Sweeps: SquaresBounds,
    Expansion: dual_bounds,
}
_SMALL_FIT = 50_000_000  # the rows times the square of the parameters
_ROWS_SEEN = 16  # of a column, before it is compared with another in full


class Start(NamedTuple):
    """An interval and its relaxation, in the terms of the tree."""

    subset: int
    size: int
    charge: float  # at least this is charged for the subset's terms
    free: np.ndarray  # without matrices, the tree branches on the last first
    relaxation: Relaxation
    owners: np.ndarray  # for each parameter, the free atoms of its term
    charges: np.ndarray  # for each parameter, the least that it adds
    plain: bool  # whether each free atom has the parameter at its own place, alone
    single_fits: np.ndarray  # by atom: the subset with it alone fits no better


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelProblem(Problem):
    scorer: ModelScorer
    best_only: bool = False  # then an atom that cannot lower a fit needs no trying

    greedy = True
    tolerance = 1 << 20

    @classmethod
    def of(cls, run: Run, scorer: ModelScorer, *, prune: bool) -> Self:
        lattice = run.lattice
        best_only = prune and run.options.top_k == 1 and not lattice.least
        atoms = np.arange(len(lattice.atoms), dtype=np.intc)
        if best_only and not scorer.regression.span.independent:
            atoms = np.delete(atoms, list(_copies(scorer, lattice.atoms)))
        return cls(
            atoms=atoms,
            sizes=lattice.sizes,
            capacity=lattice.capacity,
            least=lattice.least,
            prune=prune,
            scorer=scorer,
            best_only=best_only,
        )

    def prover(self) -> ModelProver:
        return ModelProver(self)

    def backward_steps(self, run: Run, work: float) -> Iterator[int]:
        return backward_steps(run, self.scorer, self.atoms, work)

    def fingerprint(self) -> Iterator[np.ndarray]:
        charges = self.scorer.charges
        yield from self.scorer.table.raw.arrays()
        for numbers in ([charges.per_rank], charges.by_column, charges.by_size):
            yield np.asarray(numbers, "<f4")

    @property
    def small(self) -> bool:
        regression = self.scorer.regression
        parameters = regression.design.width * regression.outcomes
        return regression.rows * parameters**2 <= _SMALL_FIT

    @property
    def levels(self) -> np.ndarray:
        return np.bincount(self.scorer.owners[:, 0], minlength=len(self.sizes)) + 1

    def bounds(self, subset: int, free: np.ndarray, capacity: int) -> ModelBounds:
        """Relax an interval afresh, from the table itself."""
        scorer, charges = self.scorer, self.scorer.charges
        mask = scorer.mask(subset)
        size = int(self.sizes[mask[:-2]].sum())
        free = free[self.sizes[free] <= capacity - size]
        widest = mask.copy()
        widest[free] = True
        taken = scorer.within(mask)
        others = np.setdiff1d(scorer.within(widest), taken, assume_unique=True)
        relaxation = scorer.regression.relax(taken, others, capacity - size)

        owners = scorer.owners[relaxation.columns]
        lacking = np.where(mask[owners], -1, owners)  # only free atoms are listed
        owners = np.where(lacking < 0, lacking.max(axis=1, keepdims=True), lacking)
        added = charges.by_column[relaxation.columns]
        added = added + charges.per_rank * relaxation.independent
        if self.best_only:
            free = np.unique(owners)
        outcomes = scorer.regression.outcomes
        # The atoms with just one design column, which needs no other atom.
        simple = (
            np.bincount(owners.ravel(), minlength=len(self.sizes)) == owners.shape[1]
        )
        simple[owners[(owners != owners[:, :1]).any(axis=1)]] = False
        plain = outcomes == 1 and bool(simple[free].all())
        single_fits = np.zeros(len(self.sizes))
        if relaxation.single_fits is not None:
            single_fits[owners[:, 0]] = relaxation.single_fits * simple[owners[:, 0]]
        if relaxation.gains is not None:
            free = self._in_order(free, owners[:, 0], relaxation)
        elif plain:
            free = owners[:, 0].copy()
        charge = charges.per_rank * max(relaxation.rank - scorer.required_rank, 0)
        start = Start(
            subset=subset,
            size=size,
            charge=charge + charges.by_column[taken].sum(),
            free=free,
            relaxation=relaxation,
            owners=owners.repeat(outcomes, axis=0),
            charges=added.repeat(outcomes) / outcomes,
            plain=plain,
            single_fits=single_fits,
        )
        return _BOUNDS[type(relaxation)](start)

    def _in_order(
        self, free: np.ndarray, atoms: np.ndarray, relaxation: Relaxation
    ) -> np.ndarray:
        """Last comes the atom that gains most; if none gains, a dependent one."""
        assert relaxation.gains is not None
        charges = self.scorer.charges
        net = (
            relaxation.gains - charges.per_rank - charges.by_column[relaxation.columns]
        )
        gains = np.bincount(atoms, net, len(self.sizes))
        if relaxation.most_dependent is not None and gains[free].max() <= 0:
            gains[atoms[relaxation.most_dependent]] = np.inf
        return free[np.argsort(gains[free], kind="stable")]


def _copies(scorer: ModelScorer, atoms: list[tuple[int, ...]]) -> Iterator[int]:
    """The atoms of one column that repeat an earlier one."""
    table = scorer.table.raw
    seen: dict[tuple[int, bytes], list[int]] = {}
    for atom, (position, *others) in enumerate(atoms):
        if others:
            continue
        values = table.data[position].floats()
        sums = np.add.reduceat(
            values, range(0, len(values), len(values) // _ROWS_SEEN + 1)
        )
        alike = seen.setdefault((table.data[position].levels, sums.tobytes()), [])
        if alike and np.array_equal(
            table.data[alike[0]].floats(), values, equal_nan=True
        ):
            yield atom
        else:
            alike.append(position)
