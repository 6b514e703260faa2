"""The tree of the cell costs, as the proof sees it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import sha256
from itertools import pairwise
from typing import Self

import numpy as np

from ..._entropy import CellScorer
from ..._kernels.cells import Rows
from ..._kernels.dense import scan_estimate
from ..._kernels.packing import PackedTable
from ..._run.run import Run
from ..problem import Problem
from .coupled.bounds import CoupledBounds
from .coupled.keys import keys_of
from .general import GeneralBounds
from .tree import CellProver
from .two_class.bounds import TwoClassBounds
from .two_class.halves import halves_of

_SMALL_NODE = 40_000  # words of planes
_WORDS_AT_ONCE = 1 << 13


@dataclass(frozen=True, eq=False, kw_only=True)
class CellProblem(Problem):
    rows: Rows  # threads share them; another process makes its own
    best_only: bool = False  # then an atom that cannot lower a cost needs no trying

    @classmethod
    def of(cls, run: Run, scorer: CellScorer, *, prune: bool) -> Self:
        lattice = run.lattice
        # A subset that must have so many columns may need a useless one.
        best_only = prune and run.options.top_k == 1 and not lattice.least
        atoms = _contenders(scorer) if best_only else np.arange(len(lattice.atoms))
        return cls(
            atoms=atoms.astype(np.intc),
            sizes=lattice.sizes,
            capacity=lattice.capacity,
            least=lattice.least,
            prune=prune,
            rows=scorer.rows,
            best_only=best_only,
        )

    def prover(self) -> CellProver:
        """With the kind of bounds that suits the table best."""
        if self.prune:
            if keys := keys_of(self.rows.packed, self.atoms, self.capacity):
                return CellProver(CoupledBounds(self.rows, keys), self)
            if halves := halves_of(self.rows.packed, self.atoms, self.capacity):
                return CellProver(TwoClassBounds(self.rows, halves), self)
        return CellProver(GeneralBounds(self.rows), self)

    def fingerprint(self) -> Iterator[np.ndarray]:
        packed = self.rows.packed
        for array, dtype in (
            (packed.first_plane, "<i8"),
            (packed.labels, "<u4"),
            (packed.weights, "<u4"),
            (packed.planes, "<u8"),
            (packed.tables.size_charges, "<i8"),
            (packed.tables.atom_charges, "<i8"),
        ):
            if array is not None:
                yield array.astype(dtype, copy=False)

    @property
    def small(self) -> bool:
        return self.rows.packed.planes.size <= _SMALL_NODE

    @property
    def levels(self) -> np.ndarray:
        return self.rows.packed.levels

    def scan_work(self, size: int) -> float:
        return scan_estimate(self.rows, self.atoms, size)


def _contenders(scorer: CellScorer) -> np.ndarray:
    """The atoms that the best subset may hold: no copy, constant or useless row ID."""
    rows, packed = scorer.rows, scorer.rows.packed
    sizes, charges = packed.sizes, packed.tables.atom_charges
    is_id = (sizes == 1) & (packed.levels[:-1] == max(rows.total, 3))
    if is_id.any() and rows.total * rows.single < scorer.cost(0):
        is_id[:] = False  # leaving every row alone beats the empty subset
    # Digests stand for the patterns, which would take as much memory as the table.
    patterns = [
        each.lstrip(b"\0") and sha256(each).digest() for each in _patterns(packed)
    ]
    order = np.argsort(sizes, kind="stable")
    firsts: dict[tuple[bytes, int], int] = {}
    for atom in order[~is_id[order]].tolist():
        if patterns[atom]:
            charge = 0 if charges is None else charges.item(atom)
            firsts.setdefault((patterns[atom], charge), atom)
    return np.array(sorted(firsts.values()))


def _patterns(packed: PackedTable) -> Iterator[bytes]:
    """Each atom's planes. Complementing one changes no cell, so each starts with 0."""
    in_use = np.uint64((1 << (len(packed.labels) - 1) % 64 + 1) - 1)
    step = max(_WORDS_AT_ONCE // packed.planes.shape[1], 1)
    for first in range(0, len(packed.sizes), step):
        starts = packed.first_plane[first : first + step + 1]
        planes = packed.planes[starts[0] : starts[-1]]
        planes = planes ^ -(planes[:, :1] & np.uint64(1))
        planes[:, -1] &= in_use
        whole = planes.tobytes()
        places = (starts - starts[0]) * planes[0].nbytes
        yield from (whole[a:b] for a, b in pairwise(places.tolist()))
