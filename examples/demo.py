"""The README's three examples. Two ask what foretells diabetes in 442 patients.

It prints:

    search: the subset of least penalized entropy, for y > 140
      sex bmi bp s1 s3 s5 s6 (optimal)

    average: which columns matter? At most 1% of these are expected to be false.
      bmi
      bp
      s3 or s4
      s5
      sex
      For the first three patients it predicts about [210.  80. 180.]
      The probabilities are drawn in demo.png.

    minimize: which of the weights [3, 34, 4, 12, 5, 2] add up to 9?
      [4, 5] (optimal-if-u-shaped)
"""

from sklearn.datasets import load_diabetes

import ucurve

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
result = ucurve.search(X, y > 140)
print("search: the subset of least penalized entropy, for y > 140")
print(" ", *result.names, f"({result.status})")

found = ucurve.average(X, y, folds=5)
print("\naverage: which columns matter? At most 1% of these are expected to be false.")
for names in sorted(each.names for each in found.findings(fdr=0.01)):
    print(" ", " or ".join(names))
predicted = found.predict(X.head(3)).round(-1)
print("  For the first three patients it predicts about", predicted)
found.plot(fdr=0.01).savefig("demo.png")
print("  The probabilities are drawn in demo.png.")

weights = [3, 34, 4, 12, 5, 2]
best = ucurve.minimize(lambda subset: abs(sum(weights[i] for i in subset) - 9), 6)
print(f"\nminimize: which of the weights {weights} add up to 9?")
print(" ", [weights[i] for i in best.features], f"({best.status})")
