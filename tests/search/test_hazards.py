"""Notes and warnings on rows, IDs, texts and cells: each fires, and only when due."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import datasets

from ucurve import Result, search
from ucurve._models.additive.choice import TermSearch
from ucurve._table.hazards import _equal_pairs, _ties
from ucurve._utils.stopping import Stop

pytestmark = pytest.mark.filterwarnings("error", "ignore:no feature helps")
each_cost = pytest.mark.parametrize("cost", ["entropy", "bayes", "bic", "additive"])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def notes(result, words):
    return [note for note in result.notes if words in note]


@pytest.mark.parametrize("cost", ["entropy", "bayes"])
@pytest.mark.parametrize("numbers", [False, True])
def test_many_columns_that_add_up_outgrow_the_cells(rng, cost, numbers):
    X = rng.normal(size=(2000, 18))
    X = X if numbers else np.sign(X)
    y = X[:, :14].sum(axis=1) + rng.logistic(size=2000) > 0
    options = {"cost": cost, "max_evaluations": 20_000}
    (note,) = notes(search(X, y, **options), "cells are too small")
    assert 'cost="additive"' in note
    assert not notes(search(X, y, max_features=5, **options), "too small")
    rule = (X[:, :5] > 0).sum(axis=1) % 2 ^ (rng.random(2000) < 0.1)
    assert not notes(search(X, rule, **options), "too small")


@pytest.mark.parametrize("cost", ["entropy", "bayes", "bic"])
def test_required_numbers_that_were_cut(rng, cost):
    X = pd.DataFrame({"age": rng.normal(size=200), "sex": rng.integers(0, 2, 200)})
    found = notes(search(X, X.age > 0, cost=cost, required=["age", "sex"]), "were cut")
    assert len(found) == (cost != "bic")
    assert all("'age' were" in note and '"additive"' in note for note in found)
    assert not notes(search(X, X.age > 0, cost=cost, required=["sex"]), "were cut")


@pytest.mark.parametrize(
    ("cost", "way_on"), [("bayes", "cfs"), ("additive", "average"), ("bic", "aic")]
)
def test_an_empty_answer_names_what_is_less_cautious(cost, way_on):
    X, y = np.arange(40)[:, None] // 2 % 2, np.arange(40) % 2
    with pytest.warns(UserWarning, match=f"no feature helps.*{way_on}.* less cautious"):
        search(X, y, cost=cost)


def test_a_choice_of_terms_that_the_time_limit_cut_short(monkeypatch, rng):
    run = TermSearch.run

    def late(self):
        run(self)
        raise Stop("time_limit")

    monkeypatch.setattr(TermSearch, "run", late)
    X = rng.normal(size=(100, 3))
    result = search(X, X[:, 0] + rng.normal(size=100), cost="additive")
    assert result.features == (0,) and notes(result, "as far as the choice")


def test_cfs_recommends_no_other_cost(rng):
    X = rng.integers(0, 2, (300, 14))
    result = search(X, X.sum(axis=1) > 7, cost="cfs")
    assert notes(result, "no evidence") and not notes(result, "cost=")


def test_no_note_contradicts_a_bayes_optimum():
    explained = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        X = rng.integers(0, 2, (150, 6))
        y = X[:, 0] ^ X[:, 1] ^ (rng.random(150) < 0.33)
        result = search(X, y, cost="bayes", required=[0, 4])
        assert not notes(result, "no evidence")
        own = dict(zip(result.features, result.evidence, strict=True))
        doubted = any(own[j] < 0 for j in own.keys() - {0, 4})
        assert len(notes(result, "pays beside the required")) == doubted
        explained += doubted
    assert explained


@each_cost
@pytest.mark.parametrize("kind", ["minority", "bootstrap", "twice", "numbered"])
def test_rows_that_repeat(rng, cost, kind):
    X = pd.DataFrame(rng.integers(0, 100, (100, 4))).assign(k=rng.choice([*"abc"], 100))
    y = np.arange(100) < 15
    rows = np.append(np.arange(100), rng.choice(15, 70))
    rows = {"bootstrap": rng.choice(100, 100), "twice": np.arange(200) // 2}.get(
        kind, rows
    )
    copied = X.iloc[rows].reset_index(drop=True)
    with pytest.warns(UserWarning, match="rows repeat another row"):
        copied = copied.reset_index() if kind == "numbered" else copied
        search(copied, y[rows], cost=cost, max_features=1)
    search(X, y, cost=cost, max_features=1)


@pytest.mark.parametrize("cost", ["entropy", "bic"])
@pytest.mark.parametrize("kind", ["named", "shuffled", "flags", "rare", "sparse"])
def test_copies_that_are_hard_to_see(rng, cost, kind):
    X = rng.normal(size=(300, 8))
    if kind == "flags":
        X[:, 3:] = X[:, 3:] > 1
    elif kind == "sparse":
        X = rng.random((300, 300)) < 0.05
    search(X, np.arange(300) < 15, cost=cost, max_features=1)
    rows = np.append(np.arange(300), rng.choice(15, 20 if kind == "rare" else 100))
    X, numbers = pd.DataFrame(X[rows]), rng.permutation(len(rows))
    if kind in ("named", "shuffled"):
        X["key"] = numbers if kind == "shuffled" else [f"r{n}" for n in numbers]
    with pytest.warns(UserWarning, match="rows repeat another row"):
        search(X, rows < 15, cost=cost, max_features=1)


def test_copies_in_a_tall_table(rng):
    X = rng.normal(size=(60_000, 3))[rng.choice(60_000, 100_000)]
    with pytest.warns(UserWarning, match="many of the 100,000 rows repeat"):
        search(X, X[:, 0] > 0)


@pytest.mark.parametrize(
    "shape", [(500, 1, 60), (500, 2, 30), (3000, 12, 2), (300, 5, 3)]
)
def test_rows_that_are_equal_by_chance(rng, shape):
    X = rng.integers(0, shape[2], shape[:2])
    for table in X, X.cumsum(axis=1), X * (rng.random(X.shape) < 0.1):
        search(table, X[:, 0] > 0, max_features=1)


@each_cost
@pytest.mark.parametrize("gaps", [1, 8, 500])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_running_number(rng, cost, gaps, shuffled):
    X = pd.DataFrame({"n": 1000 + rng.integers(1, gaps + 1, 90).cumsum()})
    X["dose"] = rng.normal(size=90)
    X = X.sample(frac=1, random_state=0) if shuffled else X
    (note,) = notes(search(X, X.index < 40, cost=cost), "running number")
    assert "'n'" in note


@pytest.mark.parametrize(
    ("name", "values", "what"),
    [
        ("n", np.arange(16), "running number"),
        ("n", np.append(np.arange(88), [87, 86]), "running number"),
        ("PatientNo", np.arange(90).reshape(2, -1)[:, ::-1].ravel() ** 3, "ID"),
        ("donor", np.arange(8).repeat(300), "ID of a subject"),
        ("n", np.arange(30).repeat(np.resize([3, 5, 4], 30)), "ID of a subject"),
    ],
)
def test_other_forms_of_an_id(name, values, what):
    result = search(pd.DataFrame({name: values}), values > np.median(values))
    assert notes(result, what)


@each_cost
@pytest.mark.parametrize("kind", ["text", "numbers", "quantity"])
def test_the_id_of_a_subject(rng, cost, kind):
    subjects = rng.permutation(np.arange(24).repeat(rng.integers(4, 9, 24)))
    codes = rng.choice(900, 24, replace=False)
    X = pd.DataFrame(
        {"who": (codes if kind == "numbers" else codes.astype(str))[subjects]}
    )
    y = (np.arange(24) % 2)[subjects]
    if kind == "quantity" and cost in ("bic", "additive"):
        y = rng.normal(size=24)[subjects] + rng.normal(0, 0.1, len(y))
    (note,) = notes(search(X, y, cost=cost, min_features=1), "ID of a subject")
    assert "'who'" in note


@each_cost
def test_measurements_are_no_ids(rng, cost):
    X = pd.DataFrame(
        {"age": rng.integers(20, 80, 300), "pay": rng.integers(0, 10**7, 300)}
    )
    X["town"] = rng.choice([*"abcdefghijkl"], 300)
    for y in X.age > 50, X.pay > 10**6, (X.town < "f") ^ (rng.random(300) < 0.2):
        assert not notes(search(X, y, cost=cost), "looks like")


@each_cost
@pytest.mark.parametrize("stray", [" ", "?", "<0.1", "n.d."])
def test_numbers_that_one_cell_turns_into_text(rng, cost, stray):
    cells = [*map(str, rng.integers(1, 500, 80) / (1 if stray == "?" else 100)), stray]
    frame = pd.read_csv(
        io.StringIO("bill,y\n" + "".join(f"{c},{i % 2}\n" for i, c in enumerate(cells)))
    )
    with pytest.warns(UserWarning, match="column 'bill' holds numbers as text"):
        search(frame[["bill"]], frame.y, cost=cost)
    codes = pd.DataFrame({"zip": rng.integers(10**4, 10**5, 81).astype(str)})
    search(codes.assign(room=codes.zip + "B"), frame.y, cost=cost)


@pytest.mark.parametrize("form", ["{}.5 €", "{} mg/dL", "1.{},50", "\u2212{}", "<{}"])
def test_numbers_in_another_dress(form):
    X = pd.DataFrame({"bill": [form.format(n) for n in range(100, 160)]})
    with pytest.warns(UserWarning, match="column 'bill' holds numbers as text"):
        search(X, np.arange(60) % 2)


@pytest.mark.parametrize("cost", ["entropy", "bayes"])
@pytest.mark.parametrize(
    ("start", "step"), [(500.1231, 1e-5), (-7e-9, 1e-19), (1e9, 1e-4)]
)
def test_a_printed_cut_parts_the_rows_as_the_cut_does(rng, cost, start, step):
    x = start + step * rng.uniform(0, 80, 60)
    result = search(x[:, None], x > x.mean(), cost=cost)
    (label,), (cut,) = result.cut_labels["x0"], result.cuts["x0"]
    assert ((x > float(label)) == (x > cut)).all()
    saved = Result.from_dict(result.to_dict())
    assert label in repr(saved) and label in saved._repr_html_()


def test_cuts_of_dates_print_as_dates_and_no_evidence_has_a_sign():
    X = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=60)})
    result = search(X, X.day.dt.month, cost="bayes")
    result = Result.from_dict({**result.to_dict(), "evidence": [-0.01]})
    assert "evidence=(0.0,), cuts={'day': ('2024-01-31',)}" in repr(result)
    assert "cut at 2024-01-31" in result._repr_html_()
    assert "-0.0" not in result._repr_html_()


@each_cost
@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer"])
def test_ordinary_tables_are_left_alone(name, cost):
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    result = search(X, y, cost=cost, max_evaluations=300)
    assert not notes(result, "looks like") + notes(result, "too small")


@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 12))
def test_equal_pairs_are_counted_as_one_by_one(seed, rows, columns):
    values = np.random.default_rng(seed).integers(3, size=(rows, columns))
    pairs = [sum(a == b for a, b in combinations(row, 2)) for row in values.tolist()]
    assert _equal_pairs(values).tolist() == pairs
    assert _ties(values[0]) == (len(set(values[0])), pairs[0])
