"""The statistic against statsmodels and PLINK, and the screen against every pair."""

import itertools
import json
import math
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from bed_reader import open_bed
from paths import TESTS
from released import check_holds
from scipy import sparse, stats
from studies import study, write_bed

from ucurve import Interactions, interactions
from ucurve._interactions.likelihood import Models
from ucurve._interactions.study import read_study
from ucurve._models.distributions import log_tail


def every(found):
    return {p.features: p for leader in found.pairs for p in (leader, *leader.echoes)}


def plain_test(a, b, y, covariates):
    """The statistic and its degrees of freedom, by statsmodels."""
    kept = ~np.isnan(a + b)
    a, b, y, covariates = a[kept], b[kept], y[kept], covariates[kept]
    fits = []
    for parts in ([a, b], [a * 100 + b]):
        design = np.hstack([*(c[:, None] == np.unique(c) for c in parts), covariates])
        basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
        design = basis[:, sizes > 1e-8] * len(y) ** 0.5
        if y.dtype == bool:
            fit = sm.GLM(y * 1.0, design, sm.families.Binomial()).fit()
        elif y.dtype.kind == "f":
            fit = sm.OLS(y, design).fit()
        else:
            fit = sm.MNLogit(y, design).fit(disp=False)
        fits.append((2 * fit.llf, fit.params.size))
    return np.subtract(*fits[::-1])


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("kind", ["two", "two rare", "quantity", "quantity rare", "3"])
def test_the_statistic_is_that_of_statsmodels(kind, adjusted):
    options = {"quantity": "two" not in kind, "rare": "rare" in kind, "linkage": 0.3}
    X, y, covariates, _ = study(1, 2500 if kind == "3" else 600, 50, **options)
    X = X[:, np.argsort(np.nanmean(X, axis=0))[-4:]] if kind == "3" else X[:, :7]
    y = np.digitize(y, [-0.5, 0.7]) if kind == "3" else y
    found = every(interactions(X, y, covariates=covariates if adjusted else None))
    dfs = set()
    for i, j in itertools.combinations(range(X.shape[1]), 2):
        statistic, df = plain_test(X[:, i], X[:, j], y, covariates[:, : 2 * adjusted])
        dfs.add(df)
        if not df:
            assert (i, j) not in found
            continue
        pair = found[i, j]
        assert (pair.statistic, pair.df) == (pytest.approx(statistic, abs=1e-4), df)
        assert pair.p_value == pytest.approx(stats.chi2.sf(pair.statistic, df))
        count = math.comb(X.shape[1], 2)
        assert pair.adjusted_p == pytest.approx(min(pair.p_value * count, 1))
    assert "rare" not in kind or len(dfs) > 2


@pytest.mark.skipif(not shutil.which("plink1.9"), reason="needs plink1.9")
def test_the_statistic_is_that_of_plinks_boost(tmp_path):
    X, y, _, _ = study(2, 3000, 50, linkage=0)
    write_bed(tmp_path / "s.bed", X[:, :12], y)
    command = "plink1.9 --bfile s --fast-epistasis boost --epi1 1 --threads 1"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    theirs = pd.read_csv(tmp_path / "plink.epi.cc", sep=r"\s+")
    ours = {p.names: p for p in interactions(open_bed(tmp_path / "s.bed"), y).pairs}
    assert len(theirs) == len(ours) == 66
    for row in theirs.itertuples():
        assert ours[row.SNP1, row.SNP2].statistic == pytest.approx(row.STAT, abs=0.01)


@pytest.mark.parametrize("df", [1, 2, 3, 4, 9, 225, 450])
def test_the_tail_is_scipys(df):
    for x in (0, 1e-9, 0.5, df, 60, 1300, 1410):
        assert log_tail(x, df) == pytest.approx(stats.chi2.logsf(x, df), abs=1e-5)
    assert -1e6 < log_tail(2e5, df) < log_tail(1e5, df) < -1e4


@pytest.mark.parametrize("kind", ["two", "quantity", "three"])
def test_the_screen_loses_no_significant_pair(kind, monkeypatch):
    monkeypatch.setattr("ucurve._interactions.screen._LEAST_LEADERS", 100)
    options = {"quantity": kind != "two", "linkage": 0, "rare": True}
    X, y, covariates, _ = study(3, 800, 50, effect=1.0 + (kind == "two"), **options)
    common = np.argsort(np.nanmean(X, axis=0))[-16:].reshape(-1, 2)
    if kind != "two":  # several pairs near the bar
        centred = np.nan_to_num(X - np.nanmean(X, axis=0))
        y = y + 0.6 * centred[:, common].prod(axis=2).sum(axis=1)
    y = np.digitize(y, [-0.5, 1]) if kind == "three" else y
    X = X[:, np.argsort(np.nanmean(X, axis=0))[-32:]]
    models = Models(read_study(X, y, covariates, "auto", 3))
    tests = list(map(models.test, itertools.combinations(range(32), 2)))
    wanted = {test.slots for test in tests if math.exp(test.log_p) * len(tests) < 0.05}
    found = every(interactions(X, y, covariates=covariates, top=10))
    assert {key for key, pair in found.items() if pair.adjusted_p < 0.05} == wanted
    assert wanted


@pytest.mark.parametrize("quantity", [False, True])
def test_a_pure_pair_comes_first_with_its_echoes_under_it(quantity):
    effect = 0.6 if quantity else 1.2
    X, y, covariates, true = study(
        4, 2000, 400, quantity=quantity, effect=effect, linkage=0.95
    )
    found = interactions(X, y, covariates=covariates, top=5)
    first, second, *_ = found.pairs
    assert first.features == true and first.adjusted_p < 1e-6 < 0.05 < second.adjusted_p
    assert any(echo.adjusted_p < 0.05 for echo in first.echoes)
    for echo in first.echoes:
        assert [j // 10 for j in echo.features] == [j // 10 for j in true]
    assert (found.tested, found.status, len(found.pairs)) == (79_800, "complete", 5)


def test_gaps_that_follow_the_target_make_no_leaders():
    X, y, _, true = study(5, 2000, 200, effect=0.9, linkage=0)
    failed = y & (np.arange(len(y)) % 3 == 0)  # a plate of cases
    X[np.ix_(failed, [j for j in range(100) if j not in true])] = np.nan
    first, second = interactions(X, y, top=2).pairs
    assert first.features == true and first.adjusted_p < 0.05 < second.adjusted_p


def test_columns_and_covariates_of_every_kind():
    rng = np.random.default_rng(6)
    a, b, age = rng.normal(size=(3, 600))
    site = rng.choice(["north", "south", "west"], 600)
    y = a * b + age + (site == "west") + rng.uniform(-3, 3, 600)
    X = pd.DataFrame({"one": 1, "a": a, "id": map(str, range(600)), "b": b})
    X["kind"] = rng.choice([*"pqrstu", None], 600)
    covariates = pd.DataFrame({"age": age, "twice": 2 * age, "site": site, "k": 5})
    covariates.loc[:9, "age"] = y[:10] = np.nan
    found = interactions(X, y, covariates=covariates, bins=4)
    assert (found.rows, found.tested, found.task) == (590, 3, "regression")
    levels = (pd.qcut(each[10:], 4, labels=False) * 1.0 for each in (a, b))
    design = np.column_stack([age, site == "west", site == "south"])
    expected = plain_test(*levels, y[10:], design[10:])
    best = found.pairs[0]
    assert best.features == (1, 3) and [best.statistic, best.df] == pytest.approx(
        expected
    )
    assert [pair.df for pair in found.pairs[1:]] == [15, 15]
    for words in ("'age': 10 rows", "4 levels: 'a', 'b'", "value: 'one'", "ies: 'id'"):
        assert words in " ".join(found.notes)


def test_every_form_of_a_table_gives_the_same(tmp_path):
    X, y, covariates, _ = study(7, 300, 50, gaps=0)
    write_bed(tmp_path / "s.bed", X, y)
    age = covariates[:, 1]
    forms = [
        (X, age),
        (sparse.csr_array(X), age.tolist()),
        (open_bed(tmp_path / "s.bed"), pd.Series(age)),
    ]
    found = [interactions(X, y, covariates=own, top=3).pairs for X, own in forms]
    assert len({tuple((p.features, p.statistic) for p in each) for each in found}) == 1
    assert found[2][0].chromosomes == ("7", "7")
    assert found[2][0].positions == tuple(100 * j + 100 for j in found[2][0].features)


def test_threads_an_executor_and_a_checkpoint_change_nothing(tmp_path):
    X, y, covariates, _ = study(8, 500, 1500, effect=2, linkage=0)
    options = {"covariates": covariates, "top": 3}
    whole = interactions(X, y, **options)
    with ThreadPoolExecutor(2) as pool:
        assert interactions(X, y, executor=pool, **options) == whole
    options["checkpoint"] = tmp_path / "screen"
    part = interactions(X, y, time_limit=1e-6, **options)
    assert (part.status, part.stop_reason) == ("stopped", "time_limit")
    assert 0 < part.tested < whole.tested and "time limit" in str(part)
    assert interactions(X, y, n_jobs=2, progress=True, **options) == whole
    with pytest.raises(ValueError, match="another problem"):
        interactions(X, ~y, **options)


def test_doubts_are_noted():
    X, y, _, _ = study(9, 400, 50, quantity=True)
    assert interactions(X[:, :5], y).notes == ()
    assert "heavy tails" in interactions(X[:, :5], np.exp(y)).notes[0]
    X = np.random.default_rng(9).integers(2, size=(400, 4))
    y = (X[:, 0] ^ X[:, 1]) + (X[:, 2] ^ X[:, 3]) + 0.1 * y
    assert "some may be missing" in interactions(X, y, top=1).notes[0]


@pytest.mark.parametrize("quantity", [False, True])
def test_a_target_that_a_column_determines_has_no_interaction(quantity):
    X = np.random.default_rng(10).integers(3, size=(300, 4))
    found = interactions(X, X[:, 0] * 1.5 if quantity else X[:, 0] > 0)
    assert all(pair.adjusted_p > 0.05 for pair in found.pairs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": [[1, 2]] * 8}, "0 columns with 2 to 16 levels"),
        ({"covariates": [[1]] * 7}, "8 rows but covariates has 7"),
        ({"covariates": [np.nan] * 8}, "no row has all"),
        ({"covariates": [np.inf, *range(7)]}, "infinite"),
        ({"covariates": [*"abcdefgh"]}, "8 categories"),
        ({"covariates": [0, 1] * 4}, "covariates determine y"),
        ({"y": [1] * 8}, "only one class"),
        ({"top": 0}, "top"),
        ({"bins": 17}, "at most 16"),
        ({"task": "ranking"}, "task must be"),
    ],
)
def test_bad_input(options, message):
    given = {"X": [*itertools.product((0, 1), repeat=3)], "y": [0, 1] * 4}
    with pytest.raises(ValueError, match=message):
        interactions(**{**given, **options})


def test_the_saved_samples_open_whole():
    old, data = (
        json.loads((TESTS / "samples" / f"interactions-v{version}.json").read_text())
        for version in (1, 2)
    )
    found = Interactions.from_dict(old)
    check_holds(found.to_dict(), {**old, "version": 2})
    assert found.pairs[0].echoes[0].chromosomes == ("7", "7")
    found = Interactions.from_dict(data)
    assert found.to_dict() == data
    assert ("rs2",) in {pair.adjusted_for for pair in found.pairs}
    for change, message in (
        ({"version": 3}, "version 3"),
        ({"format": "other"}, "not a saved result"),
        ({"pairs": [{}]}, "damaged"),
    ):
        with pytest.raises(ValueError, match=message):
            Interactions.from_dict({**data, **change})
