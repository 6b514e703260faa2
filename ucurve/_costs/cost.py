"""What every cost declares of itself, so that no caller asks what kind it is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np

Atoms = Sequence[Sequence[int]]
TableType = TypeVar("TableType")


class Scorer(Protocol):
    """A cost on one table. A subset is an integer with one bit for each atom."""

    @property
    def work(self) -> int:
        """Estimated nanoseconds spent so far."""

    def cost(self, subset: int) -> float: ...

    def neighbours(self, subset: int, atoms: np.ndarray, work: int) -> np.ndarray:
        """The values with each atom flipped: as many as about `work` allows."""

    def to_float(self, value: float) -> float:
        """The cost that a value stands for."""


@dataclass(frozen=True, kw_only=True)
class Cost(ABC, Generic[TableType]):
    name: str
    # Whether `discretize="auto"` chooses the cuts with the labels.
    supervised: bool = False

    # How its table is read, frozen and explained, by the name in `_search.dispatch`.
    stages: ClassVar[str] = "cuts"
    # The options that only some costs read, and that it does.
    reads: ClassVar[tuple[str, ...]] = ()
    # Whether the cuts are chosen for several columns together, or for each alone.
    cuts_jointly: ClassVar[bool] = True
    # The tree that proves the minimum, by its name in `_proof.driver`.
    tree: ClassVar[str | None] = None
    uses_blas: ClassVar[bool] = False
    # What `method="auto"` stands for.
    default_method: ClassVar[str] = "auto"

    @abstractmethod
    def scorer(
        self, table: TableType, atoms: Atoms, required: Sequence[int] = ()
    ) -> Scorer:
        """The cost on a table. An atom lists columns by their place in the user's."""
