"""Which of ten measurements foretell how diabetes advances in 442 patients?

It prints:

    cost="additive": optimal
      bmi  evidence 9.7
      s5   evidence 9.2
      bp   evidence 3.3
      sex  evidence 1.8
      s3   evidence 1.6
    Evidence is the log10 of the odds for a column, given the others.

    The paper's penalized entropy, for y > 140: optimal
      sex bmi bp s1 s3 s5 s6

    "optimal" proves that no subset costs less, with these terms or cuts.
    The effects are drawn in demo.png.
"""

from sklearn.datasets import load_diabetes

import ucurve

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
result = ucurve.search(X, y, cost="additive")
print(f'cost="additive": {result.status}')
for evidence, name in sorted(zip(result.evidence, result.names, strict=True))[::-1]:
    print(f"  {name:4} evidence {evidence:.1f}")
print("Evidence is the log10 of the odds for a column, given the others.")

paper = ucurve.search(X, y > 140)
print(f"\nThe paper's penalized entropy, for y > 140: {paper.status}")
print(" ", *paper.names)

print('\n"optimal" proves that no subset costs less, with these terms or cuts.')
ucurve.plot.effects(result).savefig("demo.png")
print("The effects are drawn in demo.png.")
