"""Runs a method by name, on the user's data, on a prepared table or on a function."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from .._costs import choose_cost
from .._costs.criteria import Criterion
from .._costs.model_cost import TOO_FEW_ROWS
from .._methods import METHODS, Method
from .._options import Callback, Options
from .._result import BySize, Result
from .._run.lattice import Lattice
from .._run.ledger import Ledger
from .._run.objective import FunctionObjective, Objective, TableObjective
from .._run.pool import open_pool
from .._run.run import Run
from .._table import Encoding
from .._utils.checks import warn
from .column_notes import ColumnNotes
from .explain import Explained, explained, ignored_options
from .settings import table_settings, with_settings
from .stages import (
    AnyTable,
    Freezing,
    FrozenTable,
    Stages,
    after_freezing,
    checker,
    deadline,
    subset_with,
)

_LESS_CAUTIOUS: dict[str | None, str] = {
    "bayes": 'ucurve.average and cost="cfs" are',
    "additive": "ucurve.average, which gives each column a probability, is",
    "bic": 'ucurve.average and cost="aic" are',
}


def search_data(
    X: Any, y: Any, options: Options, encoding: Encoding, *, scores: bool = False
) -> Explained:
    """`search` on the user's data, with its warnings of hazards in them.

    With `scores`, the evidence for every column comes too.
    """
    started = time.perf_counter()
    choose_method(options, proofs=True)  # fail before the table is read
    stages = _stages(options)
    table = prepare_for(X, y, options, encoding, deadline(options, started))
    finish = finisher(X, table, options, encoding)
    table = stages.compacted(table)
    result, frozen, lattice = _search(table, options, started, proofs=True)
    found = explained(result, stages, frozen, lattice, options, started, scores=scores)
    return found._replace(result=finish(found.result))


def finisher(
    X: Any, table: AnyTable, options: Options, encoding: Encoding
) -> Callable[[Result], Result]:
    """It adds to a result what only the user's own table and options can tell."""
    settings = table_settings(table, encoding)
    column_notes = ColumnNotes(X, table, encoding.sample_weight)

    def finish(result: Result) -> Result:
        result = column_notes.described(result, tuple(options.required))
        return with_settings(result, options, **settings)

    return finish


def prepare_for(
    X: Any,
    y: Any,
    options: Options,
    encoding: Encoding,
    end: float = math.inf,
    *,
    warn: bool = True,
) -> AnyTable:
    """The table for `search_table`, as the cost would have it."""
    _check_task(options)
    table = _stages(options).read(X, y, options, encoding, end=end, warn=warn)
    if warn:
        warn_of_positions(options, table.names)
    return table


def search_table(
    table: AnyTable,
    options: Options,
    started: float | None = None,
    *,
    proofs: bool = True,
    explain: bool = True,
) -> Result:
    """`search` on a prepared table. Unless `explain`, with no cuts and no evidence."""
    started = time.perf_counter() if started is None else started
    result, frozen, lattice = _search(table, options, started, proofs=proofs)
    if not explain:
        return result
    return explained(result, _stages(options), frozen, lattice, options, started).result


def chosen_subset(table: AnyTable, options: Options) -> tuple[int, ...]:
    """Only the columns that a search chooses, by a shortcut if the cost has one."""
    stages, freezing = (
        _stages(options),
        freezing_of(table, options, time.perf_counter()),
    )
    ready, reason = stages.settle(table, freezing)
    frozen: FrozenTable | None = FrozenTable(None, stop_reason=reason)
    if ready is not None and (frozen := stages.shortcut(ready, freezing)) is None:
        result = search_table(stages.compacted(ready), options, explain=False)
        raise_if_interrupted(result)
        return result.features
    assert frozen is not None
    if frozen.stop_reason == "interrupt":
        raise KeyboardInterrupt
    return freezing.lattice.columns(subset_with(freezing.lattice, frozen.subset))


def freeze(
    table: AnyTable, options: Options, started: float, display: Callback | None = None
) -> tuple[FrozenTable, Lattice]:
    """Choose a prepared table's cuts or terms, as its search would."""
    freezing = freezing_of(table, options, started, display)
    table, reason = _stages(options).settle(table, freezing)
    if table is None:
        return FrozenTable(None, stop_reason=reason), freezing.lattice
    return _stages(options).freeze(table, freezing), freezing.lattice


def settled(table: AnyTable, options: Options) -> AnyTable:
    """With its nuisance parameters frozen, unless a limit leaves no time for that."""
    freezing = freezing_of(table, options, time.perf_counter())
    found, reason = _stages(options).settle(table, freezing)
    if reason == "interrupt":
        raise KeyboardInterrupt
    return found or table


def freezing_of(
    table: AnyTable, options: Options, started: float, display: Callback | None = None
) -> Freezing:
    lattice = Lattice(table.names, table.columns.tolist(), options)
    check = checker(len(table.names), options, started, display)
    return Freezing(lattice, options, check, partial(search_table, explain=False))


def _stages(options: Options) -> Stages:
    """They are loaded by the first cost that needs them."""
    if (name := choose_cost(options.cost).stages) == "cuts":
        from .cutting import CutStages

        return CutStages()
    from .modelling import LinearStages, TermStages

    return LinearStages() if name == "linear" else TermStages()


def _check_task(options: Options) -> None:
    if not (isinstance(options.task, str) and options.task == "auto"):
        from .._models.families import check_task

        check_task(options.task)


def _search(
    table: AnyTable, options: Options, started: float, *, proofs: bool
) -> tuple[Result, Any, Lattice]:
    """The result, the table as it was frozen, and its lattice."""
    method, cost = choose_method(options, proofs=proofs), choose_cost(options.cost)
    with _display(options) as display:
        frozen, lattice = freeze(table, options, started, display)
        if frozen.table is None:
            ledger = Ledger(lattice, options.top_k, float, started)
            result = ledger.result("stopped", frozen.stop_reason)
            return replace(result, cost_name=options.cost), None, lattice
        # The other methods are what their names say only from their own starts.
        run = after_freezing(method.run, frozen, head_start=options.method == "auto")
        scorer = cost.scorer(frozen.table, lattice.atoms, lattice.required)
        objective = TableObjective(scorer, frozen.stored)
        result = _execute(
            method._replace(run=run),
            objective,
            lattice,
            options,
            started,
            display,
            in_work=proofs,
        )
    if isinstance(cost, Criterion) and cost.corrected:
        result = _allowed_only(result)
    notes = result.notes
    if options.executor is not None and not method.is_proof:
        notes += ("The executor was not used: it serves only a proof.",)
    return replace(result, cost_name=options.cost, notes=notes), frozen.table, lattice


def _allowed_only(result: Result) -> Result:
    """Without the subsets that the cost has ruled out by an infinite value."""
    if result.cost == math.inf:
        if result.status == "stopped":
            return result
        raise ValueError(TOO_FEW_ROWS)
    by_size = result.best_by_size.items()
    return replace(
        result,
        solutions=tuple(each for each in result.solutions if each.cost < math.inf),
        best_by_size=BySize({k: each for k, each in by_size if each.cost < math.inf}),
    )


def minimize_function(
    cost: Callable[[tuple[int, ...]], float], names: Iterable[str], options: Options
) -> Result:
    """`minimize` over named columns."""
    started = time.perf_counter()
    method = choose_method(options, proofs=False)
    names = tuple(names)
    lattice = Lattice(names, range(len(names)), options)
    alone = options.executor is None and options.threads == 1
    with (
        contextlib.nullcontext() if alone else open_pool(options) as pool,
        _display(options) as display,
    ):
        objective = FunctionObjective(cost, lattice, pool)
        return _execute(
            method, objective, lattice, options, started, display, in_work=False
        )


class _Ended(Protocol):
    @property
    def stop_reason(self) -> str | None: ...


def raise_if_interrupted(result: _Ended) -> None:
    """For calls that often run inside a loop, which Ctrl-C must end too."""
    if result.stop_reason == "interrupt":
        raise KeyboardInterrupt


def warn_if_empty(result: Result) -> None:
    if result.features or result.stop_reason == "interrupt":
        return
    if result.cost == math.inf:
        warn(
            "no feature was chosen: the search was stopped before it had fitted a model"
        )
    else:
        scope = "" if result.status == "optimal" else " that was evaluated"
        message = f"no feature helps: no subset{scope} costs less than the empty one"
        way_on = _LESS_CAUTIOUS.get(result.settings.get("cost"))
        if way_on and result.settings["max_features"] != 0:
            message += f"; {way_on} less cautious"
        warn(message)


def warn_of_positions(options: Options, names: Sequence[str]) -> None:
    """A frame's labels may be integers too, which invites a mix-up."""
    grouped = (column for group in options.groups or () for column in group)
    for argument, columns in (("required", options.required), ("groups", grouped)):
        numbers = [c for c in columns if isinstance(c, int) and 0 <= c < len(names)]
        others = {str(c) for c in numbers if names[c] != str(c)}
        for number in sorted(others.intersection(names) if others else ())[:1]:
            warn(
                f"{number} in {argument} is a position, so it means the column called "
                f'{names[int(number)]!r}; write "{number}" for the one called {number}'
            )


def choose_method(options: Options, *, proofs: bool) -> Method:
    """The method as it will run: its proof, where there is one."""
    name = options.method
    if name not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {name!r}")
    cost = choose_cost(options.cost)
    _check_task(options)
    method = METHODS[cost.default_method if name == "auto" else name]
    if proofs and method.proof and cost.tree:
        return Method(method.proof, is_proof=True)
    if options.checkpoint is not None and proofs and not cost.tree:
        raise ValueError(
            f"a search under cost={cost.name!r} cannot resume: a checkpoint saves a "
            "branch-and-bound proof, and this cost has no bound"
        )
    if options.checkpoint is not None:
        resumable = (repr(name) for name, each in METHODS.items() if each.proof)
        raise ValueError(
            f"method {name!r} cannot resume here: checkpoint needs search() with "
            f"method {' or '.join(resumable)}"
        )
    return method


def _execute(
    method: Method,
    objective: Objective,
    lattice: Lattice,
    options: Options,
    started: float,
    display: Callback | None,
    *,
    in_work: bool,
) -> Result:
    run = Run(
        objective, lattice, options, started, budget_in_work=in_work, display=display
    )
    result = run.execute(method.run)
    if display is not None:
        display(result)
    notes = (*run.notes, *ignored_options(options, method.reads))
    return replace(result, notes=notes) if notes else result


def _display(options: Options) -> contextlib.AbstractContextManager[Callback | None]:
    if not options.progress:
        return contextlib.nullcontext()
    from .._display.progress import live_display

    return live_display()
