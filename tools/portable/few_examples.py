"""A pytest plugin for emulated processors, which are some twenty times slower.

The tests run with every instruction set, but on fewer generated inputs.
"""

from __future__ import annotations

import math
import sys

import pytest
from hypothesis import is_hypothesis_test, settings

MOST_EXAMPLES = 8
EXAMPLE_SHARE = 1 / 3
SEED_SHARE = 0.1
# These are long, and are about the planner, which is the same on every processor.
LEFT_OUT = {
    "test_a_stopped_search_claims_no_size_that_it_has_not_finished",
    "test_small_subsets_come_first",
}


def pytest_collection_modifyitems(
    config: pytest.Config, items: list[pytest.Function]
) -> None:
    if plain := sys.modules.get("plain"):
        plain.SEED_SHARE = SEED_SHARE
    for test in filter(is_hypothesis_test, {item.obj for item in items}):
        # A profile would not reach the tests that have settings of their own.
        own = test._hypothesis_internal_use_settings
        count = min(math.ceil(EXAMPLE_SHARE * own.max_examples), MOST_EXAMPLES)
        test._hypothesis_internal_use_settings = settings(own, max_examples=count)
    config.hook.pytest_deselected(items=list(filter(is_left_out, items)))
    items[:] = [item for item in items if not is_left_out(item)]


def is_left_out(item: pytest.Function) -> bool:
    # A long run of seeds is divided into parts, of which the first is enough.
    later = hasattr(item, "callspec") and item.callspec.params.get("part")
    return bool(later) or item.originalname in LEFT_OUT
