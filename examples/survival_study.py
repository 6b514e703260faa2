"""Which of 30 measurements foretell a relapse, when half of the times are censored?

It prints:

    findings: age gene7 stage treated
    five years without relapse: 31% untreated, 49% treated
"""

import numpy as np
import pandas as pd

import ucurve

rng = np.random.default_rng(0)
n = 800
patients = pd.DataFrame(rng.normal(size=(n, 27))).add_prefix("gene")
patients["age"] = rng.uniform(30, 85, n).round()
patients["stage"] = rng.choice(["I", "II", "III"], n)
patients["treated"] = rng.random(n) < 0.5
log_hazard = (
    0.05 * (patients.age - 55).clip(0)
    + patients.stage.map({"I": 0, "II": 0.4, "III": 1})
    - 0.6 * patients.treated
    + 0.4 * patients.gene7
)
relapse, leaving = rng.exponential(10 / np.exp(log_hazard)), rng.uniform(1, 8, n)
y = pd.DataFrame({"years": np.minimum(relapse, leaving), "event": relapse <= leaving})

found = ucurve.average(patients, y)
print("findings:", *sorted("/".join(each.names) for each in found.findings(fdr=0.05)))
both = patients.iloc[[0, 0]].assign(treated=[False, True])
without, treated = found.predict_survival(both, [5])[:, 0]
print(f"five years without relapse: {without:.0%} untreated, {treated:.0%} treated")
ucurve.plot.effects(found.shortlist(4)).savefig("survival-study.png")
