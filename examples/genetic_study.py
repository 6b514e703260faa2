"""A study of 1,000 variants in two populations, adjusted for ancestry and age.

It prints:

    x137 x802 adjusted p 3e-27
    x144 x413 adjusted p 1e-01
    of 499,500 pairs
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ucurve

rng = np.random.default_rng(0)
people = pd.DataFrame({"north": rng.random(3000) < 0.5, "age": rng.normal(55, 9, 3000)})
shares = rng.uniform(0.2, 0.5, (2, 1000))  # of each allele, in each population
shares[:, [137, 802]] = 0.5
X = rng.binomial(2, shares[people["north"].astype(int)])
risk = people["north"] + people["age"] / 20 + 0.8 * X[:, 10]
risk += 0.9 * ((X[:, 137] + X[:, 802]) % 2)  # which neither variant shows alone
y = risk - risk.mean() + rng.logistic(size=3000) > 0

found = ucurve.interactions(X, y, covariates=people, top=10)
for pair in found.pairs[:2]:
    print(*pair.names, f"adjusted p {pair.adjusted_p:.0e}")
print(f"of {found.tested:,} pairs")

figure, ax = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
names = [" × ".join(pair.names) for pair in found.pairs]
ax.barh(names, [-np.log10(pair.p_value) for pair in found.pairs], color="#0072b2")
ax.axvline(
    -np.log10(0.05 / found.tested), color="k", ls="--", label="adjusted p of 0.05"
)
ax.set(xlabel="−log₁₀ p of the interaction")
ax.invert_yaxis()
ax.legend(loc="lower right")
figure.savefig("genetic-study.png")
