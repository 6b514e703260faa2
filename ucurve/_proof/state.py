"""Where a proof stands, apart from its finds."""

from __future__ import annotations

from dataclasses import dataclass, field

from .frontier import Frontier


@dataclass
class Passes:
    """Iterative deepening: each pass proves that nothing unseen is below a ceiling."""

    proved: int = 0
    ceiling: int = 0  # of the pass in hand
    frontier: Frontier = field(default_factory=Frontier)
    work: int = 0  # of the pass in hand
    previous_work: int = 0


@dataclass
class Scans:
    """Searches of all pairs and then all triples, ahead of the proof."""

    size: int = 0  # the most columns in the scan in hand; 0 if there is none
    complete: int = 0  # no subset up to this size is left to search
    frontier: Frontier = field(default_factory=Frontier)
    work: int = 0


@dataclass
class ProofState:
    frontier: Frontier
    passes: Passes = field(default_factory=Passes)
    scan: Scans = field(default_factory=Scans)
    # Work by activity, and the tree nodes that the first has bought.
    proof_work: int = 0
    pass_work: int = 0
    local_work: int = 0
    nodes: int = 0

    @property
    def tree_work(self) -> int:
        return self.proof_work + self.pass_work + self.scan.work

    @property
    def work(self) -> int:
        return self.tree_work + self.local_work
