"""The U-curve search beside a watch on whether its cost is U-shaped.

Almost no real cost is, and pruning then loses minima. Once a hump has shown that, the
default method of `minimize` also runs two searches that do not rely on the shape.
"""

from __future__ import annotations

import math

import numpy as np

from .._run.run import Run
from .._utils.text import names_text
from .guided import GuidedSearch
from .humps import find_hump, likely_hump
from .sequential import sequential_steps
from .u_curve import SoundPruning, u_curve

_MOST_SUBSETS = 100_000  # that are looked through for a hump ...
_MOST_BITS = 20_000_000  # ... and the most bits that they may have in all
_FIRST_LOOK = 12  # in evaluations
_EARLY_SPACING, _LATE_SPACING = 1.25, 8  # factors on the evaluations, between two looks
_PROBE_SHARE = 0.04  # the most that probes get of the evaluations
_GUIDED = 2  # times the square of the number of atoms, in evaluations


def watched_u_curve(run: Run, *, wary: bool) -> str:
    """It notes a hump. If it is `wary`, it also looks for one early, and acts on it."""
    watch = _Watch(run)
    try:
        status = u_curve(run, rule=SoundPruning, meanwhile=watch.look if wary else None)
        if wary:
            watch.last_look()
        return status
    finally:
        run.notes += watch.notes()


class _Watch:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._hump: tuple[int, int, int] | None = None
        self._seen = 0  # how many subsets have been looked through
        self._next_look: float = _FIRST_LOOK
        self._next_probe: float = _FIRST_LOOK
        self._probed: set[int] = set()
        self._spent = 0  # evaluations, on probes

    def look(self) -> float:
        """Returns the number of evaluations at which to look again."""
        run = self._run
        # The floating search takes about n² evaluations, and must have time to end.
        is_early = run.evaluations < len(run.lattice.atoms) ** 2
        later = run.evaluations * (_EARLY_SPACING if is_early else _LATE_SPACING)
        if run.evaluations >= self._next_probe:
            self._probe()
            self._next_probe = max(self._spent / _PROBE_SHARE, later)
        if run.evaluations >= self._next_look:
            self._look_through()
            self._next_look = later
        if self._hump:
            _search_without_pruning(run)
            return math.inf
        return min(self._next_probe, self._next_look)

    def last_look(self) -> None:
        if not self._hump and self._look_through():
            _search_without_pruning(self._run)

    def notes(self) -> list[str]:
        run, lattice = self._run, self._run.lattice
        if not (hump := self._look_through()):
            return []
        low, middle, high = (
            f"{{{names_text([lattice.names[j] for j in lattice.columns(subset)])}}}"
            f" at {run.objective.to_float(run.known[subset]):.10g}"
            for subset in hump
        )
        return [
            f"The cost is not U-shaped: {middle} costs more than both its subset {low} "
            f'and its superset {high}. So the status "optimal-if-u-shaped" promises '
            'nothing here; only method="exhaustive" proves the minimum of any cost.'
        ]

    def _look_through(self) -> tuple[int, int, int] | None:
        known, atoms = self._run.known, len(self._run.lattice.atoms)
        most = min(len(known), _MOST_SUBSETS, _MOST_BITS // (atoms + 1))
        if not self._hump and most > self._seen:
            self._hump, self._seen = find_hump(known, atoms, most), most
        return self._hump

    def _probe(self) -> None:
        """Evaluate three subsets that are likely to form a hump."""
        run, before = self._run, self._run.evaluations
        atoms, allows = len(run.lattice.atoms), run.lattice.allows
        if hump := likely_hump(run.known, run.ledger.best, atoms, self._probed, allows):
            low, middle, high = hump
            self._probed.add(middle)
            height = run.cached_cost(middle)
            if run.cached_cost(low) < height and run.cached_cost(high) < height:
                costs = {each: run.known[each] for each in hump}
                self._hump = find_hump(costs, atoms, 3)
        self._spent += max(run.evaluations - before, 1)


def _search_without_pruning(run: Run) -> None:
    """The floating and the guided search in turns, on the run's cache.

    All else gets no more evaluations than the floating search would have taken alone.
    So that has ended, with the same answer, by twice as many.
    """
    atoms, asked = len(run.lattice.atoms), set[int]()

    def neighbours(subset: int, moved: np.ndarray) -> np.ndarray:
        asked.update(subset ^ 1 << atom for atom in moved.tolist())
        return np.array(run.cached_neighbours(subset, moved.tolist()))

    # It adds at least `delta` atoms, each after trying all that are left.
    fewest = sum(range(atoms, max(atoms - run.options.delta, 0), -1))
    guided = GuidedSearch(run)
    if 2 * fewest <= run.evaluation_limit:
        steps = sequential_steps(
            run, neighbours, forward=True, floating=True, strays=False
        )
        for _ in steps:
            others = run.evaluations - len(asked)
            guided.search(max(len(asked), fewest) - others)
    guided.search(_GUIDED * atoms**2)
