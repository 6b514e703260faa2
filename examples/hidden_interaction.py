"""Two of 1,000 genetic markers raise a risk together, and neither shows it alone.

It prints:

    ('x137', 'x802') optimal
    ranks by F-test: [221, 664]
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.feature_selection import f_classif

import ucurve

rng = np.random.default_rng(0)
X = rng.binomial(2, 0.5, size=(1500, 1000))
risk = np.where((X[:, 137] + X[:, 802]) % 2, 0.7, 0.3)
y = np.where(rng.random(1500) < risk, "case", "control")

result = ucurve.search(X, y, cost="bayes", max_features=2)
print(result.names, result.status)

alone, pair = f_classif(X, y)[0], list(result.features)
print("ranks by F-test:", [int((alone >= alone[j]).sum()) for j in pair])

figure, (left, right) = plt.subplots(
    1, 2, figsize=(9.5, 4), width_ratios=(2, 3), layout="constrained"
)
left.plot(alone, ".", color="silver")
left.plot(pair, alone[pair], "k*", markersize=13, label="the chosen pair")
left.set(xlabel="marker", ylabel="F statistic")
left.set_title("Each marker alone", loc="left")
left.legend()
ucurve.plot.cells(result, X, y, ax=right)
figure.get_layout_engine().set(wspace=0.06)
figure.savefig("hidden-interaction.png")
