"""Designing an operator: search for its window, then learn its rules."""

from __future__ import annotations

import time
from typing import Any

from .._options import Options
from .._search.dispatch import (
    choose_method,
    prepare_for,
    raise_if_interrupted,
    search_table,
    warn_if_empty,
)
from .._table import Encoding
from .._table.named import named
from .images import training_pairs
from .operator import WOperator
from .record import Learned
from .rules import fallback_order, learn_rules
from .samples import collect, pixel_names, window_shape


def design_operator(
    inputs: Any, outputs: Any, *, window: tuple[int, int] = (4, 4), **options: Any
) -> WOperator:
    """Learn the operator that turns each input into its output, on the best window.

    Parameters
    ----------
    inputs, outputs
        Lists of binary images, each a 2-D array or the path of a file. The two
        images of a pair have the same size.
    window
        The height and width of the rectangle from which pixels are chosen. Its
        origin is at (height // 2, width // 2); outside an image it sees 0.
    **options
        Those of `ucurve.search` that are not about the table, such as `cost` and
        `max_features`. The features are the rectangle's pixels, row by row, named
        "r0c0", "r0c1" and so on.

    Returns
    -------
    WOperator
        The `status` of its `result` says whether the window is proved best.

    Raises
    ------
    KeyboardInterrupt
        After Ctrl-C.

    Examples
    --------
    >>> import numpy as np
    >>> image = np.random.default_rng(0).random((30, 30)) < 0.5
    >>> eroded = image & np.pad(image[:, 1:], [(0, 0), (0, 1)])
    >>> design_operator(image, eroded, window=(3, 3)).result.names
    ('r1c1', 'r1c2')
    """
    started = time.perf_counter()
    shape = window_shape(window)
    checked = Options.from_keywords("design_operator", options)
    choose_method(checked, proofs=True)  # fail before the images are read
    samples = collect(training_pairs(inputs, outputs), shape)
    if samples.outputs.all() or not samples.outputs.any():
        shade = "white (1)" if samples.outputs[0] else "black (0)"
        raise ValueError(f"every output pixel is {shade}: there is nothing to learn")
    patterns = named(samples.patterns, pixel_names(shape))
    encoding = Encoding(discretize="none", sample_weight=samples.counts)
    table = prepare_for(patterns, samples.outputs, checked, encoding, warn=False)
    result = search_table(table, checked, started)
    raise_if_interrupted(result)
    warn_if_empty(result)
    order = fallback_order(samples, result.features)
    return WOperator(Learned(shape, order, learn_rules(samples, order), result))
