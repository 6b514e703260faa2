"""The evidence, the cuts and the notes of a result."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ucurve import minimize, search
from ucurve._evidence import Evidence
from ucurve._methods import METHODS
from ucurve._table import encode

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def plain_evidence(X, y, weights, chosen):
    """For every column, given the core of the chosen ones."""
    total = len(y) if weights is None else weights.sum()
    scale = total * math.log10(len(plain.cells(X, y, weights, ())[0]))

    @functools.cache
    def length(subset):
        return round(scale * plain.bayes(X, y, sorted(subset), weights), 9)

    way = [frozenset(chosen)]
    while last := way[-1]:
        way.append(min((last - {j} for j in sorted(last)), key=length))
    core = min(way, key=length)
    return [length(core - {j}) - length(core | {j}) for j in range(X.shape[1])]


@settings(max_examples=100)
@given(st.integers(0, 2**32), st.sampled_from([4, 8, 22]))
def test_evidence_equals_its_plain_twin(seed, most_features):
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(rng, most_features=most_features)
    chosen = np.flatnonzero(rng.random(X.shape[1]) < 0.85).tolist()
    table = encode(X, y, discretize="none", sample_weight=weights)
    expected = plain_evidence(X, y, weights, chosen)
    evidence = Evidence(table, chosen)
    assert evidence.of_all() == pytest.approx(expected, abs=1e-5)
    assert evidence.of_chosen().tolist() == evidence.of_all()[chosen].tolist()


@pytest.mark.parametrize("levels", [300, 70_000])
def test_evidence_with_codes_wider_than_a_byte(levels):
    rows = np.arange(levels + 900)
    X = np.column_stack([rows % levels, rows % 11])
    y = (X[:, 1] < 5) ^ (np.random.default_rng(0).random(len(X)) < 0.1)
    found = Evidence(encode(X, y, discretize="none"), [0, 1]).of_chosen()
    neither, core, both = (plain.bayes(X, y, s) for s in [(), (1,), (0, 1)])
    expected = len(y) * math.log10(2) * np.array([core - both, neither - core])
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("rows", "columns", "levels"), [(200, 20, 2), (1000, 30, 2), (1600, 20, 3)]
)
def test_a_subset_fitted_to_noise_has_no_evidence(rows, columns, levels):
    """Its cells are so small that dropping any one column raises the Bayes cost."""
    rng = np.random.default_rng(rows)
    X, y = rng.integers(0, levels, (rows, columns)), rng.integers(0, 2, rows)
    result = search(X, y, max_evaluations=20_000)
    assert len(result.features) > 5 and max(result.evidence) < 0
    assert result.notes[0].startswith(f"{len(result.features)} of the chosen")


def test_evidence_for_a_thousand_columns():
    X = np.random.default_rng(0).integers(0, 2, (150, 1000))
    result = search(X, X[:, 500], required=range(1000))
    assert [j for j, each in enumerate(result.evidence) if each > 2] == [500]


def test_evidence_is_the_rise_in_the_searched_cost_with_its_cuts_paid_for():
    X = np.random.default_rng(0).normal(size=(400, 3))
    y = (X[:, 0] > 0.8) | (X[:, 2] < -0.3)
    result = search(X, y, cost="bayes", top_k=8)
    costs = {each.features: each.cost for each in result.solutions}
    rises = [400 * math.log10(2) * (costs[s] - costs[0, 2]) for s in [(2,), (0,)]]
    assert result.features == (0, 2)
    assert result.evidence == pytest.approx(rises, abs=1e-4)


@pytest.mark.parametrize("cost", ["entropy", "bayes", "information", "cfs"])
@pytest.mark.parametrize("how", ["auto", "mean", "quantile", "uniform", "supervised"])
def test_the_reported_cuts_make_the_cells_that_were_searched(cost, how):
    rng = np.random.default_rng(1)
    X = rng.lognormal(0, 0.6, (300, 3)) * [1, 1e-9, -1e12]
    y = (X[:, 0] > 2) + 1 * (X[:, 2] < -1e12)
    X[::17, 0] = np.nan
    result = search(X, y, cost=cost, discretize=how, max_features=2)
    assert result.cost_name == cost and tuple(result.cuts) == result.names != ()
    supervised = how == "auto" and cost in ("bayes", "cfs")
    levels = X.copy()
    for j, cuts in zip(result.features, result.cuts.values(), strict=True):
        levels[:, j] = np.where(np.isnan(X[:, j]), -1, np.searchsorted(cuts, X[:, j]))
    if cost == "bayes" and (supervised or how == "supervised"):
        cells = plain.cells(levels, y, None, result.features)
        assert sum(len(cell) > 1 for cell in cells) <= 2  # those of the missing
    else:
        again = search(
            np.where(result.support, levels, 0),
            y,
            cost=cost,
            discretize="none",
            required=result.features,
            max_features=len(result.features),
        )
        assert again.cost == pytest.approx(result.cost, abs=1e-9)


def test_columns_that_were_not_cut_have_no_cuts():
    X = [["a", 1, 0.5], ["b", 2, 0.5], ["a", 2, 1.5], ["b", 3, 2.5]] * 5
    result = search(X, [0, 1, 2, 3] * 5, required=[0, 1, 2])
    assert result.cuts == {"x2": (1.25,)}


def test_a_required_column_is_not_blamed_for_adding_nothing():
    X, _ = plain.noisy_table(200, 8)
    result = search(X, X[:, 0], required=[3])
    assert result.evidence[1] < 0 < result.evidence[0] and result.notes == ()


def test_minimize_explains_nothing():
    result = minimize(lambda s: -len(s), 3)
    assert (result.cost_name, result.evidence, result.cuts) == (None, (), {})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("option", "value", "readers"),
    [("direction", 0.3, "ucurve"), ("max_failures", 2, "ucurve"), ("delta", 1, "sffs")],
)
def test_an_option_that_the_method_ignores_gets_a_note(method, option, value, readers):
    X, _ = plain.noisy_table(40, 8)
    notes = search(X[:, :3], X[:, 0], method=method, **{option: value}).notes
    assert option in METHODS[readers].reads
    if method == "auto" or option not in METHODS[method].reads:
        assert notes == (f'{option}={value} has no effect under method="{method}".',)
    else:
        assert notes == ()


def test_bins_that_are_not_used_get_a_note():
    X, y = [[0.5], [1.5]] * 9, [0, 1] * 9
    assert "bins=4 has no effect" in search(X, y, bins=4).notes[0]
    assert search(X, y, bins=4, discretize="quantile").notes == ()


def test_an_executor_that_is_not_used_gets_a_note():
    X, y = [[0], [1]] * 9, [0, 1] * 9
    with ThreadPoolExecutor(1) as pool:
        for options in {"method": "sfs"}, {"cost": "cfs"}:
            assert "not used" in search(X, y, executor=pool, **options).notes[0]
        for method in "auto", "exhaustive":
            assert search(X, y, executor=pool, method=method).notes == ()


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame,
        lambda frame: frame.astype({"day": "datetime64[s]"}),
        lambda frame: frame.assign(day=frame.day.dt.date),
        lambda frame: frame.assign(day=frame.day.dt.to_period("D")),
        lambda frame: frame.to_numpy(),
        lambda frame: frame.to_numpy().tolist(),
        lambda frame: [row for _, row in frame.iterrows()],
        lambda frame: frame.to_records(index=False),
        lambda frame: pytest.importorskip("polars").from_pandas(frame),
        lambda frame: pytest.importorskip("pyarrow").table(frame),
    ],
)
def test_the_cuts_of_a_column_of_times_are_told_as_times(form):
    days = pd.Series(pd.date_range("2024-01-01", periods=120))
    frame = pd.DataFrame({"size": np.arange(120) % 7 / 2, "day": days})
    y = (days.dt.month == 2) + 2 * (frame["size"] > 1)
    frame.loc[:2, "day"] = pd.NaT
    (note,) = search(form(frame), y, cost="bayes").notes
    assert note.endswith("times, and was cut after 2024-01-31 and after 2024-02-29.")


@pytest.mark.parametrize("cost", ["entropy", "bayes", "information", "cfs"])
@pytest.mark.parametrize("weighted", [False, True])
def test_merging_a_tall_tables_repeats_changes_nothing(cost, weighted, monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.integers([2, 3, 2, 4, 2], size=(40_000, 5))
    y = (X[:, 1] + X[:, 3] * (rng.random(len(X)) < 0.6)) % 3
    weights = rng.integers(4, size=len(X)) + (X[:, 0] > 0) if weighted else None
    options = {"cost": cost, "sample_weight": weights, "top_k": 3}
    merged = search(X, y, **options)
    monkeypatch.setattr("ucurve._search.cutting.without_repeats", lambda table: table)
    whole = search(X, y, **options)
    assert merged.features == whole.features and merged.notes == whole.notes
    assert merged.cost == pytest.approx(whole.cost, abs=1e-12)
    assert merged.evidence == pytest.approx(whole.evidence)
