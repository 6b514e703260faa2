"""Time this checkout beside any commit, in turns, each run in a fresh process."""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
FIRST_RELEASE = "5f04905"


@dataclass(frozen=True)
class Build:
    """A folder that holds the package, with its kernels compiled in place."""

    folder: Path
    name: str

    def time(self, job, X, y, **options):
        """The seconds that a job of `JOBS` takes, its answer, and any counts."""
        with tempfile.TemporaryDirectory() as scratch:
            table = Path(scratch, "table.npz")
            np.savez(table, X=X, y=y)
            command = [sys.executable, __file__, job, table, json.dumps(options)]
            printed = subprocess.check_output(
                command, env={**os.environ, "PYTHONPATH": str(self.folder)}
            )
        run = json.loads(printed)
        assert Path(run.pop("package")) == self.folder / "ucurve"
        return run


HERE = Build(ROOT, "this checkout")


def build(commit):
    """Compile a commit, once, under build/against."""
    git = ["git", "-C", ROOT]
    name = subprocess.check_output(
        [*git, "rev-parse", "--verify", f"{commit}^{{commit}}"], text=True
    ).strip()
    folder = ROOT / "build" / "against" / name
    if not (folder / "built").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output([*git, "archive", name])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        compile_in_place = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        # Cython looks for .pxd files on Python's path, where this checkout may be too.
        own_first = {**os.environ, "PYTHONPATH": str(folder)}
        subprocess.run(compile_in_place, cwd=folder, env=own_first, check=True)
        (folder / "built").touch()
    return Build(folder, name[: len(FIRST_RELEASE)])


def speed_up(label, first, second, pairs):
    """How many times as fast `second` is: the median over pairs of runs.

    The two take turns at going first, so that a drift of the machine favours neither.
    """
    runs = [
        (second(), first())[::-1] if i % 2 else (first(), second())
        for i in range(pairs)
    ]
    for a, b in runs:
        assert a["answer"] == b["answer"]
    ratios = [a["seconds"] / b["seconds"] for a, b in runs]
    before, after = (median(pair[i]["seconds"] for pair in runs) for i in (0, 1))
    print(
        f"\n{label}: {before:.3g} s, then {after:.3g} s; {median(ratios):.2f} times "
        f"({min(ratios):.2f} to {max(ratios):.2f} in {pairs} pairs)"
    )
    return median(ratios)


def _search(X, y, **options):
    from ucurve import search

    options = {"discretize": "none", "time_limit": float("inf"), **options}
    with warnings.catch_warnings(action="ignore"):  # of an empty subset
        search(X[:, :3], y, **options)  # what loads on first use is not timed
    start = time.perf_counter()
    result = search(X, y, **options)
    seconds = time.perf_counter() - start
    assert result.status == "optimal"
    return seconds, [result.features, round(result.cost, 9)]


def _call(X, y):
    from baseline import eights, per_call

    from ucurve import PenalizedEntropy

    cost, subsets = PenalizedEntropy(X, y, discretize="none"), eights(X.shape[1])
    seconds = min(per_call(cost, subsets) for _ in range(20))
    return seconds, round(cost(subsets[0]), 9)


def _u_curve(X, y, *, subset_sums, **options):
    """A table, or a subset sum for each row of weights in X, with its target in y."""
    from ucurve import minimize, search

    def run(X, y, **options):
        if not subset_sums:
            return [search(X, y, discretize="none", **options)]
        results = []
        for row, target in zip(X, y.tolist(), strict=True):
            weights = row[row > 0].tolist()

            def cost(features, weight=weights.__getitem__, target=target):
                return abs(sum(map(weight, features)) - target)

            results.append(minimize(cost, len(weights), **options))
        return results

    run(X, y, method="ucurve", max_evaluations=10)
    start = time.perf_counter()
    results = run(X, y, method="ucurve", **options)
    seconds = time.perf_counter() - start
    # Two commits may take different paths, so only finished searches share a cost.
    answer = [r.evaluations if r.stop_reason else r.cost for r in results]
    # Unlike `ru_maxrss`, this peak does not start from the parent process's.
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    evaluations = [each.evaluations for each in results]
    return seconds, answer, {"evaluations": evaluations, "megabytes": int(peak) / 1000}


def _ordinary(X, y):
    """A search of an ordinary table for each seed in `y`."""
    from many_columns import ordinary

    from ucurve import search

    problems = [ordinary(seed) for seed in y.tolist()]
    with warnings.catch_warnings(action="ignore"):
        for cost in ("bic", "additive"):
            search(
                problems[0]["X"][:40], problems[0]["y"][:40], cost=cost, max_features=1
            )
        start = time.perf_counter()
        answer = [search(**problem).features for problem in problems]
    return time.perf_counter() - start, answer


JOBS = {"search": _search, "ordinary": _ordinary, "call": _call, "u_curve": _u_curve}

if __name__ == "__main__":
    import ucurve

    job, table, options = sys.argv[1:]
    with np.load(table) as arrays:
        X, y = arrays["X"], arrays["y"]
    seconds, answer, *counts = JOBS[job](X, y, **json.loads(options))
    package = str(Path(ucurve.__file__).parent)
    run = {"seconds": seconds, "answer": answer, "package": package}
    print(json.dumps(run | dict(*counts)))
