"""Numbers, text, dates and gaps in one frame. Seeds sprout in mild, unsalted soil.

It prints:

    ('soil', 'celsius') {'celsius': (11.5, 28.5)} optimal
"""

import numpy as np
import pandas as pd

import ucurve

rng = np.random.default_rng(0)
n = 800
seeds = pd.DataFrame(
    {
        "tray": [f"T{i}" for i in range(n)],
        "sown": pd.Timestamp("2024-03-01")
        + pd.to_timedelta(rng.integers(90, size=n), "D"),
        "soil": rng.choice(["loam", "peat", "salt marsh"], n),
        "celsius": rng.uniform(0, 40, n).round(),
        "depth": rng.lognormal(size=n),
        "soaked": rng.random(n) < 0.5,
    }
)
thrives = seeds["celsius"].between(12, 28) & (seeds["soil"] != "salt marsh")
y = np.where(rng.random(n) < np.where(thrives, 0.9, 0.1), "sprouted", "failed")
seeds.loc[rng.random(n) < 0.1, "celsius"] = np.nan

result = ucurve.search(seeds, y, cost="bayes")
print(result.names, result.cuts, result.status)
ucurve.plot.cells(result, seeds, y).savefig("mixed-columns.png")
