"""The paper's UCI sets and scikit-learn's as numbers, and tables of figures on them."""

import numpy as np
import pandas as pd
from baseline import BEST_KNOWN
from joblib import Parallel, delayed
from sklearn import datasets

BUNDLED = ("iris", "wine", "breast_cancer", "digits")
SETS = (*BEST_KNOWN, *BUNDLED)


def load(data, name):
    if name in BUNDLED:
        return getattr(datasets, f"load_{name}")(return_X_y=True)
    frame = pd.read_csv(data / "uci" / f"{name}.csv")
    y = np.unique(frame.pop(frame.columns[-1]), return_inverse=True)[1]
    return frame.replace({"n": -1, "?": 0, "y": 1}).to_numpy(float), y


def on_two_cores(function, jobs):
    """Map each job, a tuple of arguments, to its outcome."""
    jobs = list(jobs)
    outcomes = Parallel(2, batch_size=1)(delayed(function)(*job) for job in jobs)
    return dict(zip(jobs, outcomes, strict=True))


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")
