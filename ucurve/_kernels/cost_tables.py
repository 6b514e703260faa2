"""A cell cost as the kernels see it: tables of integers, and no formula."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


class Aligned:
    """A record whose arrays are aligned after unpickling.

    Dask leaves each array at whatever address it has in the received message.
    """

    def __setstate__(self, state: dict[str, object]) -> None:
        for name, value in state.items():
            misaligned = isinstance(value, np.ndarray) and not value.flags.aligned
            vars(self)[name] = np.array(value) if misaligned else value


@dataclass(frozen=True, eq=False)
class CountFunction(Aligned):
    """A function of a count n, in fixed point. It is 0 at 0.

    Past its table it goes on as a * n log n + b * log n + c * n plus the constant
    that makes the two meet.
    """

    values: np.ndarray  # int64, one for each count below `Logs.limit`
    n_log_n: int = 0  # a
    log_n: int = 0  # b, in units of 2**-20
    linear: int = 0  # c

    def __add__(self, other: CountFunction) -> CountFunction:
        return CountFunction(
            self.values + other.values,
            self.n_log_n + other.n_log_n,
            self.log_n + other.log_n,
            self.linear + other.linear,
        )

    def __neg__(self) -> CountFunction:
        return CountFunction(-self.values, -self.n_log_n, -self.log_n, -self.linear)


@dataclass(frozen=True, eq=False, kw_only=True)
class CostTables(Aligned):
    """A subset costs the fit and the price of its cells, and a charge for its columns.

    A cell of n observations, n_k of them in class k, has the fit F(n) - sum F(n_k) and
    the price P(n) + sum Q(n_k). The proof relies on two things: dividing a cell never
    raises its fit and never lowers its price, and no charge falls as a subset grows.
    """

    fit: CountFunction  # F, which is 0 at 1 too
    cell_price: CountFunction | None = None  # P, if it is not 0 for every n above 1
    class_price: CountFunction | None = None  # Q
    alone_price: int = 0  # added for a cell of one observation
    # The least that an observation pays once it is the only one of its class in a
    # mixed cell, whether that is divided further or not. Only for costs without P or Q.
    lone_price: int = 0
    # By the number of columns beside the required ones, up to one past them all.
    size_charges: np.ndarray | None = None
    atom_charges: np.ndarray | None = None
    empty_cost: int | None = None  # for the empty subset, and no more than its sum
    # The cost is exactly the penalized entropy of two classes: F(n) = n log n, a row
    # alone or lone pays log 2, and nothing else is priced. That allows stronger bounds.
    two_class_entropy: bool = False
