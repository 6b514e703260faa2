import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ucurve._result.model.lookups import histograms, interpolated, levels

SEEDS = st.integers(0, 2**32)


def values_and_knots(seed, count):
    rng = np.random.default_rng(seed)
    knots = np.sort(rng.choice(100, count, replace=False)).astype(float)
    return np.append(rng.integers(-4, 210, 60) / 2, [np.nan, np.inf, -np.inf]), knots


@given(SEEDS, st.integers(0, 40))
def test_levels_equal_a_sorted_search(seed, count):
    x, cuts = values_and_knots(seed, count)
    assert levels(x, cuts).tolist() == np.searchsorted([*cuts, np.inf], x).tolist()


@given(SEEDS, st.just(2) | st.integers(1, 40))
def test_interpolation_equals_numpys(seed, count):
    x, knots = values_and_knots(seed, count)
    heights = np.array([np.sin(knots), np.cos(knots)])
    expected = np.where(np.isnan(x), 0, [np.interp(x, knots, each) for each in heights])
    assert np.allclose(interpolated(x, knots, heights), expected)


@given(SEEDS, st.sampled_from([1, 70, 9000]))
def test_histograms_equal_bincounts(seed, rows):
    rng = np.random.default_rng(seed)
    codes, values = rng.integers(0, 9, (3, rows), np.uint8), rng.normal(size=(rows, 2))
    expected = [[np.bincount(c, v, 9) for v in values.T] for c in codes]
    assert np.allclose(histograms(codes, values, 9), np.transpose(expected, (0, 2, 1)))
