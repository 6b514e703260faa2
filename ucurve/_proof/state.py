"""Where a proof stands, apart from its finds."""

from __future__ import annotations

from dataclasses import dataclass, field

from .frontier import Frontier


@dataclass
class Floor:
    """Passes that prove "nothing unseen costs less than `ceiling`", ever higher."""

    proved: int = 0
    ceiling: int = 0  # of the pass in hand
    frontier: Frontier = field(default_factory=Frontier)
    work: int = 0  # of the pass in hand
    previous_work: int = 0


@dataclass
class ProofState:
    frontier: Frontier
    floor: Floor = field(default_factory=Floor)
    # Work by activity, and the tree nodes that the first has bought.
    proof_work: int = 0
    floor_work: int = 0
    local_work: int = 0
    nodes: int = 0

    @property
    def work(self) -> int:
        return self.proof_work + self.floor_work + self.local_work
