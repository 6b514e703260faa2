"""Stability selection: the same search, repeated on halves of the observations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .._options import Options
from .._result import Frozen, Result
from .._search.dispatch import (
    chosen_subset,
    raise_if_interrupted,
    search_data,
    warn_if_empty,
)
from .._search.repeats import repeat_count, repeated, seeded_options, stream
from .._search.resampling import Resampler
from .._table import Encoding
from .._utils.text import distinct_names
from .stability_plot import frequency_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 12


@dataclass(frozen=True, kw_only=True, repr=False)
class StabilityResult:
    """How often each column is chosen when half of the observations are left out.

    Attributes
    ----------
    result
        The search on all rows.
    frequency
        For every column's name, the share of the half-samples that chose it, largest
        first. If columns share a name, each has " #" and its position added.
    subsets
        The positions that each half-sample chose.

    Examples
    --------
    >>> found = stability([[0, 0], [1, 0]] * 20, [0, 1] * 20, resamples=5)
    >>> found.frequency, found.subsets[0]
    ({'x0': 1.0, 'x1': 0.0}, (0,))
    """

    result: Result
    frequency: Mapping[str, float]
    subsets: tuple[tuple[int, ...], ...]

    def __repr__(self) -> str:
        result, newline, notes = repr(self.result).partition("\n")
        shares = [f"{k!r}: {v:.2g}" for k, v in self.frequency.items() if v]
        shown = ", ".join(shares[:_MOST_SHOWN] + ["..."] * (len(shares) > _MOST_SHOWN))
        return (
            f"StabilityResult(frequency={{{shown}}}, resamples={len(self.subsets)}, "
            f"result={result}){newline}{notes}"
        )

    def plot(self) -> Figure:
        """A bar for each column that was often chosen. It needs the `plot` extra.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = stability([[0], [1]] * 20, [0, 1] * 20, resamples=5).plot()
        """
        return frequency_figure(self.frequency, self.result, len(self.subsets))


def stability(
    X: Any, y: Any, *, resamples: int = 50, **options: Any
) -> StabilityResult:
    """Repeat `search` on random halves of the observations, and count its choices.

    Each half has half of every class, or of either side of a quantity's median. Its
    cuts and terms are chosen afresh. Under "additive" the default method takes the
    columns of those terms, without the proof.

    Parameters
    ----------
    X, y
        As for `ucurve.search`.
    resamples
        How many half-samples to search.
    **options
        Those of `ucurve.search`, except `checkpoint`. Limits, `stop_at` and
        `callback` apply to each search alike. `n_jobs` and `executor` run the
        half-samples side by side, each on one thread.

    Returns
    -------
    StabilityResult

    Raises
    ------
    KeyboardInterrupt
        After Ctrl-C.

    References
    ----------
    N. Meinshausen and P. Bühlmann, "Stability selection", 2010.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(100, 4))
    >>> found = stability(X, X[:, 2] > 0, cost="bayes", resamples=10)
    >>> found.result.names, found.frequency["x2"]
    (('x2',), 1.0)
    """
    count = repeat_count("resamples", resamples)
    checked, encoding = seeded_options("stability", options)
    result = search_data(X, y, replace(checked, executor=None), encoding).result
    raise_if_interrupted(result)
    warn_if_empty(result)
    return resampled(result, X, y, count, checked, encoding)


def resampled(
    result: Result, X: Any, y: Any, count: int, options: Options, encoding: Encoding
) -> StabilityResult:
    """The stability of a result that is at hand."""
    halves = Resampler(X, y, options, encoding)
    subsets = repeated(_chosen, halves, range(1, count + 1), options, "resample")
    times = Counter(column for subset in subsets for column in subset)
    keys = distinct_names(range(len(halves.names)), halves.names)
    order = sorted(range(len(keys)), key=lambda column: -times[column])
    frequency = Frozen({keys[column]: times[column] / count for column in order})
    return StabilityResult(result=result, frequency=frequency, subsets=tuple(subsets))


def _chosen(resampler: Resampler, number: int, options: Options) -> tuple[int, ...]:
    options = replace(options, task=resampler.task)
    half = resampler.half(stream(options, number))
    return chosen_subset(resampler.table(half, options), options)
