"""Many independent searches side by side: gene targets, permutations."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from .._costs import choose_cost
from .._options import Options
from .._result import Result
from .._run.helpers import Helpers
from .._run.pool import open_pool
from .._utils.blas import one_blas_thread

Item = TypeVar("Item")
Value = TypeVar("Value")


def run_many(
    job: Callable[[Any, Item, Options], Value],
    shared: object,
    items: Sequence[Item],
    options: Options,
) -> Generator[Value, None, None]:
    """Yield `job(shared, item, options)` for each item, in order.

    `n_jobs` and `executor` spread the items, and each job searches on one thread.
    `shared` goes to a Dask worker once. Ctrl-C, an error or closing the iterator
    ends the jobs in this process and cancels those that have not begun elsewhere.
    A model is fitted mostly in Python, so there all threads but one get a helper.
    """
    refuse_checkpoint(options)
    ended = threading.Event()

    def callback(result: Result) -> object:
        return ended.is_set() or (options.callback and options.callback(result))

    seed = options.random_state
    if not isinstance(seed, int | None):
        seed = int(seed.integers(1 << 63))  # a generator cannot be shared
    with open_pool(options) as pool, ExitStack() as ending:
        inner = replace(
            options,
            n_jobs=None,
            executor=None,
            progress=False,
            random_state=seed,
            callback=callback if pool.local else options.callback,
        )
        handle = pool.share(shared)
        crowded = pool.slots > 1 and choose_cost(options.cost).uses_blas
        ending.enter_context(one_blas_thread(crowded and pool.local))
        run: Callable[..., Value] = _run
        if crowded and options.executor is None and options.callback is None:
            helpers = Helpers(min(pool.slots, len(items)) - 1, job, shared)
            ending.callback(helpers.close)
            run = partial(_delegate, helpers)
        futures: list[Any] = []
        try:
            for item in items:
                futures.append(pool.submit(run, job, handle, item, inner, crowded))
            for future in futures:
                yield pool.result(future)
        finally:
            ended.set()
            pool.cancel(futures)


def _run(
    job: Callable[[Any, Item, Options], Value],
    shared: object,
    item: Item,
    options: Options,
    crowded: bool,
) -> Value:
    """In another process, the caller's limit on BLAS does not hold."""
    with one_blas_thread(crowded):
        return job(shared, item, options)


def _delegate(
    helpers: Helpers,
    job: Callable[[Any, Item, Options], Value],
    shared: object,
    item: Item,
    options: Options,
    crowded: bool,
) -> Value:
    answers: list[Value] = helpers.ask(item, replace(options, callback=None))
    return answers[0] if answers else _run(job, shared, item, options, crowded)


def refuse_checkpoint(options: Options) -> None:
    if options.checkpoint is not None:
        raise ValueError("checkpoint saves a single search, and this call runs many")
