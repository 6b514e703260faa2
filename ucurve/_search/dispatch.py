"""Runs a method by name. The package's own loops call this, and get no warnings."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterable

from .._costs import choose_cost
from .._costs.cell_cost import CellCost
from .._methods import METHODS
from .._options import Callback, Options
from .._result import Result
from .._run.lattice import Lattice
from .._run.objective import FunctionObjective, Objective, TableObjective
from .._run.pool import open_pool
from .._run.run import Run
from .._table import Table
from .._utils.checks import warn


def search_table(
    table: Table, options: Options, started: float | None = None, *, proofs: bool = True
) -> Result:
    """`search` on an encoded table."""
    started = time.perf_counter() if started is None else started
    method = choose_method(options, proofs=proofs)
    lattice = Lattice(table.names, table.columns.tolist(), options)
    objective = TableObjective(
        choose_cost(options.cost).scorer(table, lattice.atoms, lattice.required)
    )
    del table  # the codes may be far larger than their packed form
    return _execute(method, objective, lattice, options, started, in_work=proofs)


def minimize_function(
    cost: Callable[[tuple[int, ...]], float], names: Iterable[str], options: Options
) -> Result:
    """`minimize` over named columns."""
    started = time.perf_counter()
    method = choose_method(options, proofs=False)
    names = tuple(names)
    lattice = Lattice(names, range(len(names)), options)
    alone = options.executor is None and options.threads == 1
    with contextlib.nullcontext() if alone else open_pool(options) as pool:
        objective = FunctionObjective(cost, lattice, pool)
        return _execute(method, objective, lattice, options, started, in_work=False)


def raise_if_interrupted(result: Result) -> None:
    """For calls that often run inside a loop, which Ctrl-C must end too."""
    if result.stop_reason == "interrupt":
        raise KeyboardInterrupt


def warn_if_empty(result: Result) -> None:
    if not result.features and result.stop_reason != "interrupt":
        scope = "" if result.status == "optimal" else " that was evaluated"
        warn(f"no feature helps: no subset{scope} costs less than the empty one")


def choose_method(options: Options, *, proofs: bool) -> Callable[[Run], str]:
    name = options.method
    if name not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {name!r}")
    cost = choose_cost(options.cost)
    method = METHODS[cost.default_method if name == "auto" else name]
    if proofs and method.proof and isinstance(cost, CellCost):
        return method.proof
    if options.checkpoint is not None:
        resumable = (repr(name) for name, each in METHODS.items() if each.proof)
        raise ValueError(
            f"method {name!r} cannot resume here: checkpoint needs search() with "
            f"method {' or '.join(resumable)}"
        )
    return method.run


def _execute(
    method: Callable[[Run], str],
    objective: Objective,
    lattice: Lattice,
    options: Options,
    started: float,
    *,
    in_work: bool,
) -> Result:
    def execute(display: Callback | None) -> Result:
        run = Run(
            objective,
            lattice,
            options,
            started,
            budget_in_work=in_work,
            display=display,
        )
        return run.execute(method)

    if not options.progress:
        return execute(None)
    from .._display.progress import live_display

    with live_display() as display:
        result = execute(display)
        if display is not None:
            display(result)
        return result
