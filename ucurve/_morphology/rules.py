"""The operator's decisions, on its window and on the smaller ones inside it.

The window's pixels are put in order, the most useful first. A rule gives the output
for the values of the first few: {"": 0, "1": 1, "100": 0}. The longest rule that
matches decides. A pattern that is unseen or tied has no rule, so it falls back on a
smaller window; nor has one that agrees with the smaller window, which saves space.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .._search.penalized_entropy import PenalizedEntropy
from .samples import Samples, Shape, bands


def fallback_order(samples: Samples, pixels: Sequence[int]) -> tuple[int, ...]:
    """Order `pixels` by dropping, again and again, the one that is missed least."""
    if len(pixels) < 2:
        return tuple(pixels)
    cost = PenalizedEntropy(
        samples.patterns[:, pixels], samples.outputs, sample_weight=samples.counts
    )
    kept, dropped = list(range(len(pixels))), []
    while kept:
        costs = [cost(tuple(kept[:i] + kept[i + 1 :])) for i in range(len(kept))]
        dropped.append(pixels[kept.pop(costs.index(min(costs)))])
    return tuple(reversed(dropped))


def learn_rules(samples: Samples, order: Sequence[int]) -> dict[str, int]:
    """Take the majority output in each cell, dividing the cells pixel by pixel."""
    patterns = samples.patterns[:, order]
    digits = patterns.view(np.uint8) + np.uint8(ord("0"))
    votes = np.where(samples.outputs, samples.counts, -samples.counts)
    rules = {"": int(votes.sum() > 0)}
    decided = np.full(len(votes), rules[""], bool)
    cell = np.zeros(len(votes), np.int64)
    for size, values in enumerate(patterns.T, 1):
        _, first, cell = np.unique(
            2 * cell + values, return_index=True, return_inverse=True
        )
        lead = np.bincount(cell, votes)[cell]
        overruled = np.where(decided, lead < 0, lead > 0)
        decided ^= overruled
        for row in first[overruled[first]]:
            rules[digits[row, :size].tobytes().decode()] = int(decided[row])
    return rules


class RuleTree:
    """Rules as a binary tree, down which all the pixels of an image walk together."""

    def __init__(self, rules: Mapping[str, int]) -> None:
        # Nodes 0 and 1 keep a pixel that has left the tree at that output.
        children, outputs = [[0, 0], [1, 1], [rules[""]] * 2], [0, 1, rules[""]]
        for pattern in sorted(rules, key=len):  # a node is final before it has children
            node = 2
            for bit in map(int, pattern):
                if children[node][bit] < 2:
                    children[node][bit] = len(outputs)
                    children.append([outputs[node]] * 2)
                    outputs.append(outputs[node])
                node = children[node][bit]
            children[node], outputs[node] = [rules[pattern]] * 2, rules[pattern]
        self._children = np.array(children, np.intp).ravel()
        self._outputs = np.array(outputs, bool)

    def apply(
        self, image: np.ndarray, shape: Shape, order: Sequence[int]
    ) -> np.ndarray:
        output = np.empty(image.shape, bool)
        for rows, seen in bands(image, shape):
            node = np.full(seen.shape[:2], 2, np.intp)
            for pixel in order:
                row, column = divmod(pixel, shape[1])
                node = self._children[2 * node + seen[:, :, row, column]]
            output[rows] = self._outputs[node]
        return output
