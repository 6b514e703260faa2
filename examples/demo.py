"""The two main costs on one table, in which only columns 0, 1 and 2 matter.

It prints:

    1,000 rows of 20 bits. y = x0 XOR (x1 AND x2), with 10% of labels flipped.

    cost="bayes": optimal among 1,048,576 subsets
      column       x0     x1     x2
      evidence  156.0   68.2   79.0

    cost="entropy": optimal among 1,048,576 subsets
      column       x0     x1     x2     x6     x9    x10    x11    x12
      evidence  156.0   68.2   79.0   -5.1   -4.8   -5.7   -4.6   -6.1

    Evidence is a log10 Bayes factor: below 0, the labels speak against a column.
"""

import numpy as np

import ucurve

rng = np.random.default_rng(0)
X = rng.integers(2, size=(1000, 20))
y = (X[:, 0] ^ (X[:, 1] & X[:, 2])) ^ (rng.random(1000) < 0.1)
print("1,000 rows of 20 bits. y = x0 XOR (x1 AND x2), with 10% of labels flipped.")

for cost in ("bayes", "entropy"):
    result = ucurve.search(X, y, cost=cost)
    print(f'\ncost="{cost}": {result.status} among {2**20:,} subsets')
    print("  column  ", *(f"{name:>6}" for name in result.names))
    print("  evidence", *(f"{each:6.1f}" for each in result.evidence))

print("\nEvidence is a log10 Bayes factor: below 0, the labels speak against a column.")
