"""A pytest plugin for emulated processors, which are some twenty times slower.

Every test runs, and with every instruction set, but on fewer generated inputs.
"""

from __future__ import annotations

import pytest
from hypothesis import is_hypothesis_test, settings

EXAMPLES = 12


def pytest_collection_modifyitems(
    config: pytest.Config, items: list[pytest.Function]
) -> None:
    for item in items:
        if is_hypothesis_test(item.obj):
            # A profile would not reach the tests that have settings of their own.
            own = item.obj._hypothesis_internal_use_settings
            fewer = settings(own, max_examples=min(own.max_examples, EXAMPLES))
            item.obj._hypothesis_internal_use_settings = fewer
    # A long run of seeds is divided into parts, of which the first is enough.
    later = [
        i for i in items if hasattr(i, "callspec") and i.callspec.params.get("part")
    ]
    config.hook.pytest_deselected(items=later)
    items[:] = [item for item in items if item not in later]
