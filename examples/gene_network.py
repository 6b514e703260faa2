"""Recover a ring of three repressors, and the genes that it drives, from time courses.

It prints:

    7 of 7 edges found, and 0 false
"""

import numpy as np

from ucurve.genes import infer_network

rng = np.random.default_rng(0)
names = ["lacI", "tetR", "cI", "gfp", "rfp", "yfp", "idle"]
effects = np.zeros((7, 7))  # of the row's gene on the column's
effects[[0, 1, 2], [1, 2, 0]] = -1
effects[[1, 2, 3, 4], [3, 4, 5, 5]] = 1

series = rng.normal(size=(6, 20, 7))  # 6 series of 20 time points
for t in range(1, 20):
    series[:, t] = np.tanh(series[:, t - 1]) @ effects + 0.5 * series[:, t]

network = infer_network(series, names=names, cost="bayes")
found = {(a, b) for a, b, score in network.edges if score > 0.5}
true = {(names[a], names[b]) for a, b in np.argwhere(effects)}
print(f"{len(found & true)} of {len(true)} edges found, and {len(found - true)} false")
network.plot().savefig("gene-network.png")
