"""The least BIC among the 2 ** 40 linear models of 40 correlated columns.

It prints:

    x4 x5 x20 x21 x26 x33 BIC 1134.1 optimal
    slopes: 0.60 -0.58 0.53 -0.54 0.14 0.99
"""

import numpy as np

import ucurve

rng = np.random.default_rng(1)
likeness = 0.8 ** np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
X = rng.multivariate_normal(np.zeros(40), likeness, 400, method="cholesky")
# Neighbours with opposite signs hide each other from a search that adds one at a time.
y = X[:, [4, 5, 20, 21, 33]] @ [0.6, -0.6, 0.5, -0.5, 1] + rng.normal(size=400)

result = ucurve.search(X, y, cost="bic")
print(*result.names, f"BIC {result.cost:.1f}", result.status)
print("slopes:", *(f"{term.coefficients[term.names[0]]:.2f}" for term in result.terms))
ucurve.plot.effects(result).savefig("best-subset.png")
