"""What only seems to be an interaction: each retest against statsmodels, and flags."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
from bed_reader import open_bed
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from studies import CAUSES, hazardous, sexed, write_bed

import ucurve
from ucurve import interactions
from ucurve._interactions.likelihood import Adjustment, Models
from ucurve._interactions.study import read_study

each_trait = pytest.mark.parametrize("quantity", [False, True])


def every(X, y, **options):
    found = interactions(X, y, **{"top": 1000} | options)
    return {p.features: p for leader in found.pairs for p in (leader, *leader.echoes)}


def levels(column):
    return pd.get_dummies(column).to_numpy(float)


def gain(a, b, y, others):
    """Twice the log likelihood ratio, beside the design columns `others`."""
    fits = []
    for parts in ([a, b], [10 * a + b]):
        design = np.hstack([*map(levels, parts), others])
        basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
        design = basis[:, sizes > 1e-8] * len(y) ** 0.5
        model = sm.Logit(y * 1.0, design) if y.dtype == bool else sm.OLS(y, design)
        fits.append(model.fit(**{"disp": False} if y.dtype == bool else {}).llf)
    return 2 * (fits[1] - fits[0])


@each_trait
@pytest.mark.parametrize("cause", CAUSES)
def test_a_true_pair_is_the_only_one_among_hazards(cause, quantity):
    X, y = hazardous(cause, 1, quantity=quantity, effect=1, columns=12)
    first, second = interactions(X, y, top=2).pairs
    assert first.features == (10, 11) and first.adjusted_p < 0.01 < second.adjusted_p
    has_heavy_tails = quantity and cause in ("a third number", "a rare exposure")
    assert (first.adjusted_for, first.flags) == (
        ("unequal spread",) * has_heavy_tails,
        (),
    )


@each_trait
def test_a_pair_is_tested_beside_its_cause_on_the_rows_that_have_it(quantity):
    X, y = hazardous("a linked cause with gaps", 0, quantity=quantity, columns=8)
    pair = every(X, y)[0, 1]
    assert (pair.adjusted_for, pair.flags) == (("x2",), ("correlated",))
    (a, b, cause), y = X[(rows := ~np.isnan(X[:, :3].sum(axis=1))), :3].T, y[rows]
    assert pair.statistic == pytest.approx(gain(a, b, y, levels(cause)), abs=1e-4)
    assert pair.p_value > 0.01 and gain(a, b, y, np.ones((len(y), 1))) > 30


@each_trait
def test_without_the_cause_the_pair_is_flagged(quantity):
    X, y = hazardous("a linked cause", 0, quantity=quantity, columns=8)
    found = interactions(np.delete(X, 2, axis=1), y)
    assert (found.pairs[0].features, found.pairs[0].flags) == ((0, 1), ("correlated",))
    assert "doubt the flagged pairs" in found.notes[-1] and "correlated" in str(found)
    assert not any(pair.flags for pair in found.pairs[1:])


def test_variants_within_a_million_bases_are_close(tmp_path):
    X, y = hazardous("none", 0, quantity=True, columns=8)
    loci = {
        "chromosome": [*"11120033"],
        "bp_position": [5, 1_000_005, 2_000_006, 5, 5, 6, 0, 0],
    }
    write_bed(tmp_path / "s.bed", X, y, **loci)
    pairs = every(open_bed(tmp_path / "s.bed"), y)
    assert {key: p.flags for key, p in pairs.items() if p.flags} == {(0, 1): ("close",)}


FORMS = {
    "array": lambda frame: frame.to_numpy(),
    "pandas": lambda frame: frame.astype({"x0": "Float64"}),
    "polars": pl.from_pandas,
    "arrow": pa.Table.from_pandas,
    "sparse": lambda frame: sparse.csr_array(frame.to_numpy()),
    "objects": lambda frame: frame.to_numpy().tolist(),
    "huge": lambda frame: frame * 3e307,
}


@pytest.mark.parametrize("form", FORMS)
def test_cut_numbers_are_tested_beside_their_curves(form):
    X, y = hazardous("a bent number", 0, quantity=True, rows=1000, columns=5)
    X[:50, 1] = np.nan
    age = np.append(np.arange(990.0) % 7, [np.nan] * 10)
    frame = pd.DataFrame(X[:, ::-1]).set_axis([f"x{j}" for j in range(5)], axis=1)
    pair = every(FORMS[form](frame), y, covariates=age)[3, 4]
    assert pair.adjusted_for == ("the curve of x3", "the curve of x4")
    others, codes = [age[:990]], []
    for values in X[:990, :2].T:
        knots = np.nanquantile(values, np.linspace(0, 1, 11), method="nearest")
        others += [np.maximum(values - knot, 0) for knot in knots[:-1]]
        codes.append(pd.qcut(values, 3, labels=False)[50:])
    expected = gain(*codes, y[50:990], np.transpose(others)[50:])
    assert pair.statistic == pytest.approx(expected, abs=0.3) and pair.p_value > 0.01


def test_an_unequal_spread_gives_weighted_least_squares():
    """With many rows in every cell, the estimated variances are near the true ones."""
    rng = np.random.default_rng(0)
    X = rng.binomial(2, [0.3, 0.5], (40_000, 2))
    (a, b), spread = X.T, 1.0 + 2 * X[:, 0]
    y = a + 0.05 * a * (b == 1) + spread * rng.normal(size=len(X))
    (pair,) = interactions(X, y).pairs
    small, large = (
        sm.WLS(y, design, spread**-2).fit().ssr
        for design in (np.hstack([levels(a), levels(b)[:, 1:]]), levels(10 * a + b))
    )
    assert pair.adjusted_for == ("unequal spread",)
    assert pair.statistic == pytest.approx(small - large, rel=0.05)


def test_the_p_values_of_small_wide_cells_are_not_too_low():
    rng, chances = np.random.default_rng(0), []
    for _ in range(8):
        X = rng.binomial(2, rng.uniform(0.05, 0.5, 40), (1500, 40))
        X[:, 0] = np.arange(1500) < 25
        y = rng.normal(size=1500) * (1 + 2 * X[:, 0])
        models = Models(read_study(X, y, None, "auto", 3))
        chances += [np.exp(models.test((0, j)).log_p) for j in range(1, 40)]
    assert 0.015 < np.mean(np.less(chances, 0.05)) < 0.08 and min(chances) > 1e-3


@each_trait
def test_a_clean_study_is_not_adjusted(quantity):
    X, y = hazardous("none", 3, quantity=quantity, effect=0.5, columns=20)
    assert not any(pair.adjusted_for or pair.flags for pair in every(X, y).values())


@pytest.mark.parametrize("cause", ["a linked cause", "a third number"])
def test_the_numbers_do_not_depend_on_top(cause):
    X, y = hazardous(cause, 0, quantity=True, rows=1000, columns=70)
    few, many = every(X, y, top=1), every(X, y, top=300)
    for key, pair in few.items():
        assert vars(pair) | {"echoes": ()} == vars(many[key]) | {"echoes": ()}
    assert next(iter(few)) == next(iter(many))


@each_trait
@pytest.mark.parametrize(
    "codes", ["X Y MT", "23 24 26", "chrX chrY chrM", "x y m", "0X 0Y 0M", "chr23 Y M"]
)
def test_x_y_and_mt_are_left_out(tmp_path, codes, quantity):
    y = sexed(tmp_path / "s.bed", 1, quantity=quantity, effect=1, codes=codes.split())
    found = interactions(open_bed(tmp_path / "s.bed"), y, top=2)
    assert found.tested == 435 and found.pairs[0].features == (0, 1)
    assert "on X, Y or MT (include_x takes in X" in found.notes[0]
    assert found.pairs[1].adjusted_p > 0.01


@pytest.mark.parametrize("codes", ["XY 25 PAR1", "23 24 29"])
def test_other_chromosomes_stay(tmp_path, codes):
    """Cattle have 29 autosomes."""
    y = sexed(tmp_path / "s.bed", 1, quantity=True, rows=200, codes=codes.split())
    assert interactions(open_bed(tmp_path / "s.bed"), y, top=1).tested == 53 * 52 // 2


@each_trait
def test_x_can_be_taken_in_by_sex(tmp_path, quantity):
    y = sexed(tmp_path / "s.bed", 2, quantity=quantity)
    bed = open_bed(tmp_path / "s.bed")
    pairs = every(bed, y, include_x=True, top=20)
    assert min(pair.adjusted_p for pair in pairs.values()) > 0.05
    pair = next(p for p in pairs.values() if p.adjusted_for == ("effects by sex",))
    a, b = bed.read()[:, pair.features].T
    by_sex = np.hstack([levels(a), levels(b)]) * (bed.sex == 1)[:, None]
    assert pair.statistic == pytest.approx(gain(a, b, y, by_sex), abs=1e-3)


def test_x_needs_the_sex(tmp_path):
    X, y = hazardous("none", 0, quantity=True, rows=100, columns=4)
    for name, sex in (("none", [0] * 100), ("most", [0] * 10 + [1, 2] * 45)):
        write_bed(tmp_path / f"{name}.bed", X, y, chromosome=["X"] * 4, sex=sex)
    none, most = (open_bed(tmp_path / f"{name}.bed") for name in ("none", "most"))
    assert interactions(most, y, include_x=True).rows == 90
    with pytest.raises(ValueError, match="include_x needs each person's sex"):
        interactions(none, y, include_x=True)
    with pytest.raises(ValueError, match=r"X, Y or MT do not count \(include_x"):
        interactions(most, y)
    with pytest.raises(TypeError, match="include_x must be True or False"):
        interactions(most, y, include_x="no")


@pytest.mark.parametrize("cost", ["bayes", "additive", "average"])
def test_a_chosen_variant_may_only_mark_sex(tmp_path, cost):
    y = sexed(tmp_path / "s.bed", 0, quantity=False, rows=600)
    bed = open_bed(tmp_path / "s.bed")

    def notes(y):
        if cost == "average":
            return " ".join(ucurve.average(bed, y).notes)
        return " ".join(ucurve.search(bed, y, cost=cost, max_features=1).notes)

    assert "may only mark sex" in notes(y) and "'rs5" in notes(y)
    assert "sex" not in notes(bed.read()[:, 3] + y > 1.5 * y + 0.2)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(2, 3), st.integers(1, 6))
def test_merging_equal_rows_changes_no_adjusted_test(seed, classes, added):
    rng = np.random.default_rng(seed)
    X = rng.binomial(2, rng.uniform(0.1, 0.5, 8), (400, 8)).astype(float)
    y = (X[:, 2] + rng.integers(classes + 1, size=400)).astype(int) % classes
    X[rng.random(X.shape) < rng.choice([0, 0.03])] = np.nan
    study = read_study(X, y, None, "classification", 3)
    slots = list(range(2, 2 + added))
    design = [study.codes[j] == k for j in slots for k in range(study.levels[j])]
    complete = np.isfinite(X[:, slots]).all(axis=1)
    more = Adjustment(np.array(design, float), complete, (), slots)
    merged = Models(study).test((0, 1), more)
    plain = Models(study).test((0, 1), more._replace(categories=None))
    assert merged.df == plain.df > 0
    assert merged.statistic == pytest.approx(plain.statistic, abs=1e-4)
