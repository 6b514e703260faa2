"""Costs that are U-shaped along every chain, as tables over bit masks."""

import numpy as np

DIRECTIONS = ["adaptive", 0, 0.5, 1]


def _monotone(rng, n, steps):
    """A random table over bit masks that never falls along a chain."""
    values = np.zeros(1 << n)
    for mask in range(1, 1 << n):
        below = max(values[mask ^ 1 << j] for j in range(n) if mask >> j & 1)
        values[mask] = below + rng.choice(steps)
    return values


def u_shaped(family, rng, n):
    """A table over bit masks: the larger of a rising and a falling function."""
    bits = np.arange(1 << n)[:, None] >> np.arange(n) & 1
    if family == "subset sum":
        weights = rng.integers(0, 20, size=n)
        return np.abs(bits @ weights - rng.integers(weights.sum() + 1))
    if family == "size":
        return np.abs(bits.sum(axis=1) - rng.integers(n + 1)) // rng.integers(1, 3)
    if family == "one target":
        target = rng.integers(2, size=n)
        extra, missing = bits * (1 - target), (1 - bits) * target
        return np.maximum(extra @ rng.random(n), missing @ rng.random(n))
    steps = {"strict": rng.random(9), "plateaus": [0, 0, 0, 1], "capped": [0, 1, 2]}
    rising, falling = (_monotone(rng, n, steps[family]) for _ in range(2))
    values = np.maximum(rising, falling[::-1] + rng.integers(-2, 3))
    return np.minimum(values, values.min() + 1) if family == "capped" else values


class Recorded:
    def __init__(self, values):
        self.values, self.calls = values, []

    def __call__(self, features):
        self.calls.append(features)
        return self.value(features)

    def value(self, features):
        return self.values[sum(1 << j for j in features)]
