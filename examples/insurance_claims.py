"""Claims for each year insured. The channel only changes how long a policy runs.

It prints:

    without the exposure: age area channel
    with it: age area
"""

import numpy as np
import pandas as pd

import ucurve

rng = np.random.default_rng(0)
n = 5000
policies = pd.DataFrame(
    {
        "age": rng.integers(18, 80, n),
        "area": rng.choice(["city", "suburb", "village"], n),
        "colour": rng.choice(["black", "blue", "red", "white"], n),
        "channel": rng.choice(["broker", "online"], n),
    }
)
policies["years"] = rng.uniform(0.5, 2, n) * np.where(
    policies.channel == "broker", 3, 1
)
rate = 0.1 * (1 + 3 * np.exp((18 - policies.age) / 8))
rate *= policies.area.map({"city": 1.6, "suburb": 1, "village": 0.7})
claims = rng.poisson(policies.years * rate)

options = {"cost": "additive", "task": "counts"}
blind = ucurve.search(policies.drop(columns="years"), claims, **options)
result = ucurve.search(policies, claims, exposure="years", **options)
print("without the exposure:", *blind.names)
print("with it:", *result.names)
ucurve.plot.effects(result).savefig("insurance-claims.png")
