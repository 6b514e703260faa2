"""The search methods: one file for each, and the table of them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .._proof.driver import prove
from .._run.run import Run
from .best_first import best_first
from .exhaustive import exhaustive
from .genetic import genetic
from .guided import guided
from .sequential import sequential
from .shape import watched_u_curve
from .u_curve import PublishedPruning, u_curve


class Method(NamedTuple):
    """Each function works on a `Run`, and returns the status that finishing earns."""

    run: Callable[[Run], str]
    # The options that tune only some methods, and that `run` reads.
    reads: tuple[str, ...] = ()
    # What `search` runs instead if the cost has a tree. It alone can resume.
    proof: Callable[[Run], str] | None = None
    is_proof: bool = False  # whether `run` is such a proof


_CHAINS = ("direction", "max_failures")

METHODS = {
    "auto": Method(partial(watched_u_curve, wary=True), _CHAINS, prove),
    "ucurve": Method(partial(watched_u_curve, wary=False), _CHAINS),
    "ucurve-original": Method(partial(u_curve, rule=PublishedPruning), _CHAINS),
    "guided": Method(guided, ("direction",)),
    "best-first": Method(best_first, ("max_failures",)),
    "genetic": Method(genetic),
    "sffs": Method(partial(sequential, forward=True, floating=True), ("delta",)),
    "sfs": Method(partial(sequential, forward=True, floating=False)),
    "sbfs": Method(partial(sequential, forward=False, floating=True), ("delta",)),
    "sbs": Method(partial(sequential, forward=False, floating=False)),
    "exhaustive": Method(exhaustive, proof=partial(prove, prune=False)),
}
