"""Interacting pairs: power, false findings, the screen, PLINK, and a large .bed."""

import itertools
import json
import math
import os
import shutil
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest
from baseline import once, standard_unit
from bed_reader import open_bed
from side_by_side import HERE, speed_up
from studies import CAUSES, hazardous, sexed, study, write_bed

from ucurve import interactions
from ucurve._interactions.likelihood import Models
from ucurve._interactions.study import read_study

each_trait = pytest.mark.parametrize("quantity", [False, True])
UCURVE = [sys.executable, "-m", "ucurve"]
# It prints its own peak memory last, in kB. `ru_maxrss` would start from the parent's.
WITH_PEAK = """
from ucurve.cli import main
main()
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
ONE_THREAD = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
ONE_THREAD.pop("PYTHONDONTWRITEBYTECODE", None)  # pip leaves the bytecode cached


@each_trait
def test_a_pure_pair_comes_first(benchmark, is_long, quantity):
    def is_first(seed):
        size, effect = (5000 if is_long else 1000), 0.3 if quantity else 0.7
        X, y, covariates, pair = study(
            seed, 4000, size, quantity=quantity, effect=effect
        )
        return (
            interactions(X, y, covariates=covariates, top=5).pairs[0].features == pair
        )

    assert once(benchmark, lambda: sum(map(is_first, range(5)))) == 5


@each_trait
@pytest.mark.parametrize("rare", [False, True])
def test_false_findings(benchmark, quantity, rare):
    def has_one(seed):
        X, y, covariates, _ = study(seed, 1500, 200, quantity=quantity, rare=rare)
        return (
            interactions(X, y, covariates=covariates, top=1).pairs[0].adjusted_p < 0.05
        )

    count = once(benchmark, lambda: sum(map(has_one, range(100))))
    print(f"\n{count} of 100 studies have an adjusted p under 0.05")
    assert count <= 10


@each_trait
@pytest.mark.parametrize("cause", [*CAUSES, "sex", "sex, with X"])
def test_hazards(benchmark, tmp_path, quantity, cause):
    def best(seed, effect):
        """The best pair, and whether it is the one that `effect` is for."""
        if cause in CAUSES:
            X, y = hazardous(cause, seed, quantity=quantity, effect=effect)
        else:
            y = sexed(tmp_path / "s.bed", seed, quantity=quantity, effect=effect)
            X = open_bed(tmp_path / "s.bed")
        pair = interactions(X, y, top=1, include_x="X" in cause).pairs[0]
        return pair, pair.features == ((38, 39) if cause in CAUSES else (0, 1))

    seeds = range(1001, 1101)
    nulls = once(benchmark, lambda: [best(seed, 0)[0] for seed in seeds])
    false = sum(pair.adjusted_p < 0.05 for pair in nulls)
    first = sum(best(seed, 0.5)[1] for seed in seeds[:20])
    print(
        f"\n{cause}: {false} of 100 have a false pair; a true one leads {first} of 20"
    )
    assert false <= 10 and first >= 18


@each_trait
def test_the_screen_beside_every_pair(benchmark, is_long, quantity):
    """Twenty pairs interact, at strengths on both sides of significance."""
    columns = 200 if is_long else 100
    X, y, covariates, _ = study(0, 2000, columns, quantity=True, linkage=0.5)
    rng = np.random.default_rng(0)
    scores = np.nan_to_num((X - np.nanmean(X, axis=0)) / np.nanstd(X, axis=0))
    products = scores[:, rng.permutation(columns)[:40].reshape(-1, 2)].prod(axis=2)
    y = y + products @ rng.uniform(0.1, 0.3, 20)
    y = y if quantity else y > 0
    models = Models(read_study(X, y, covariates, "auto", 3))
    tests = list(map(models.test, itertools.combinations(range(columns), 2)))
    wanted = {test.slots for test in tests if math.exp(test.log_p) * len(tests) < 0.05}
    found = once(benchmark, lambda: interactions(X, y, covariates=covariates))
    pairs = {p.features for leader in found.pairs for p in (leader, *leader.echoes)}
    print(f"\n{len(wanted & pairs)} of {len(wanted)} significant pairs were found")
    assert wanted and wanted <= pairs


def run(command, folder, build=HERE):
    """A command's seconds and its output."""
    start, env = time.perf_counter(), ONE_THREAD | {"PYTHONPATH": str(build.folder)}
    output = subprocess.check_output(command, cwd=folder, env=env)
    return {"seconds": time.perf_counter() - start, "output": output, "answer": None}


@pytest.mark.skipif(not shutil.which("plink1.9"), reason="needs plink1.9")
@pytest.mark.parametrize("gaps", [0, 0.02])
@pytest.mark.parametrize(("adjusted", "least"), [(False, 3), (True, 2.5)])
def test_beside_plink(benchmark, tmp_path, gaps, adjusted, least):
    """Whole commands on one thread. PLINK's test takes no covariates."""
    X, y, covariates, pair = study(0, 4000, 5000, effect=1, gaps=gaps)
    write_bed(tmp_path / "s.bed", X, y, sex=covariates[:, 0].astype(int) + 1)
    ages = (f"0 iid{i} {age}\n" for i, age in enumerate(covariates[:, 1], 1))
    (tmp_path / "age.txt").write_text("FID IID age\n" + "".join(ages))
    plink = "plink1.9 --bfile s --fast-epistasis boost --threads 1"
    flags = "interactions s.bed --jobs 1 --output pairs.json"
    flags += " --join age.txt --covariates SEX age" * adjusted
    both = [partial(run, c, tmp_path) for c in (plink.split(), UCURVE + flags.split())]
    label = f"PLINK and ucurve, {gaps:.0%} missing, {adjusted=}"
    gain = once(benchmark, lambda: speed_up(label, *both, 3))
    best = json.loads((tmp_path / "pairs.json").read_text())["pairs"][0]
    assert tuple(best["features"]) == pair
    assert gain >= least


@each_trait
def test_beside_another_commit(benchmark, tmp_path, against, quantity):
    """The study is clean once its two populations, which stand as SEX, are known."""
    X, y, covariates, _ = study(0, 4000, 5000, quantity=quantity, effect=1)
    write_bed(tmp_path / "s.bed", X, y, sex=covariates[:, 0].astype(int) + 1)
    command = [*UCURVE, "interactions", "s.bed", "--jobs", "1", "--covariates", "SEX"]
    both = [partial(run, command, tmp_path, build) for build in (against, HERE)]
    assert once(benchmark, lambda: speed_up("The command", *both, 7)) >= 1 / 1.1


def write_large_bed(path, people, variants):
    """Each variant is a stretch of one random sequence, with 1% of calls missing."""
    rng, width = np.random.default_rng(0), people // 4
    calls = rng.choice(4, (1 << 21, 4), p=[0.09, 0.01, 0.41, 0.49])
    pool = (calls @ [1, 4, 16, 64]).astype(np.uint8).tobytes()
    starts = rng.choice(len(pool) - width, variants, replace=False).tolist()
    with open(path, "wb") as file:
        file.write(b"\x6c\x1b\x01")
        file.writelines(pool[start : start + width] for start in starts)
    lines = (f"1 rs{j} 0 {j + 1} A C\n" for j in range(variants))
    path.with_suffix(".bim").write_text("".join(lines))
    lines = (f"f{i} i{i} 0 0 1 {rng.integers(1, 3)}\n" for i in range(people))
    path.with_suffix(".fam").write_text("".join(lines))


def test_a_large_bed(benchmark, tmp_path, is_long):
    variants, limit = 200_000, 60 if is_long else 10
    write_large_bed(tmp_path / "s.bed", 4000, variants)
    flags = ["search", "s.bed", "--max-features", "1", "--jobs", "1"]
    command = [sys.executable, "-c", WITH_PEAK, *flags]
    single = once(benchmark, lambda: run(command, tmp_path))
    peak = 1024 * int(single["output"].split()[-1])
    times = peak / (tmp_path / "s.bed").stat().st_size
    print(f"\nsearch: {single['seconds']:.1f} s, in {times:.1f} times the file's size")
    assert b"Proved optimal" in single["output"]

    # A run with no time shows how long the table takes to prepare.
    flags = ["interactions", "s.bed", "--jobs", "1", "--json", "--time-limit"]
    short = json.loads(run([*UCURVE, *flags, "0"], tmp_path)["output"])
    more = str(short["seconds"] + limit)
    long = json.loads(run([*UCURVE, *flags, more], tmp_path)["output"])
    rate = (long["tested"] - short["tested"]) / (long["seconds"] - short["seconds"])
    seconds = math.comb(500_000, 2) / rate
    print(
        f"{rate / 1e6:.1f} million pairs a second; 500,000 variants would take "
        f"{seconds / 60:.0f} min on one core, and at best {seconds / 256:.0f} s on 256"
    )
    assert single["seconds"] <= 280_000 * standard_unit() and times < 3.5
