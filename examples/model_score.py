"""Choose the columns on which a nearest-neighbour regression cross-validates best.

It prints:

    x0 x1 x2 x3 x4 optimal
    R2 0.78, and 0.68 with all the columns
"""

from sklearn.datasets import make_friedman1
from sklearn.neighbors import KNeighborsRegressor

import ucurve

X, y = make_friedman1(400, n_features=8, noise=1, random_state=0)  # x0 to x4 matter
selector = ucurve.UCurveSelector(KNeighborsRegressor(), scoring="r2", cv=3).fit(X, y)
print(*selector.get_feature_names_out(), selector.result_.status)
every_column = selector.result_.best_by_size[8]
print(f"R2 {-selector.cost_:.2f}, and {-every_column.cost:.2f} with all the columns")

ucurve.plot.by_size(selector.result_).savefig("model-score.png")
