"""Designing and applying operators, against plain twins."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage

import ucurve
from ucurve._morphology import samples
from ucurve._morphology.rules import RuleTree, learn_rules
from ucurve.morphology import WOperator, design_operator

IMAGES = arrays(
    bool, st.tuples(st.integers(1, 7), st.integers(1, 7)), fill=st.nothing()
)
SHAPES = st.tuples(st.integers(1, 9), st.integers(1, 9))


def noise(seed, share=0.5, shape=(128, 144)):
    return np.random.default_rng(seed).random(shape) < share


def shifted(image, down, right):
    """The pixel that lies so far from each one, or 0 outside."""
    return ndimage.shift(image, (-down, -right), order=0, mode="constant")


def plain_patterns(image, shape):
    height, width = image.shape
    for y, x in np.ndindex(image.shape):
        places = [
            (y + row - shape[0] // 2, x + column - shape[1] // 2)
            for row, column in np.ndindex(shape)
        ]
        yield tuple(
            bool(0 <= i < height and 0 <= j < width and image[i, j]) for i, j in places
        )


def plain_output(pattern, seen, order):
    for size in range(len(order), -1, -1):
        pixels = order[:size]
        votes = Counter(y for x, y in seen if all(x[p] == pattern[p] for p in pixels))
        if votes[True] != votes[False]:
            return votes[True] > votes[False]
    return False


@settings(max_examples=60)
@given(st.data(), st.lists(IMAGES, min_size=1, max_size=2), IMAGES, SHAPES)
def test_counting_learning_and_applying_match_plain_twins(data, inputs, new, shape):
    pairs = [(x, data.draw(arrays(bool, x.shape, fill=st.nothing()))) for x in inputs]
    pixels = st.integers(0, shape[0] * shape[1] - 1)
    order = data.draw(st.lists(pixels, unique=True, max_size=8))
    seen = [
        sample
        for x, y in pairs
        for sample in zip(plain_patterns(x, shape), y.ravel().tolist(), strict=True)
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            samples, "_BAND_CELLS", data.draw(st.sampled_from([1, 100, 9999]))
        )
        counted = samples.collect(pairs, shape)
        output = RuleTree(learn_rules(counted, order)).apply(new, shape, order)
    rows = zip(map(tuple, counted.patterns), counted.outputs, strict=True)
    assert dict(zip(rows, counted.counts, strict=True)) == Counter(seen)
    expected = [plain_output(p, seen, order) for p in plain_patterns(new, shape)]
    assert output.ravel().tolist() == expected


def test_the_result_is_that_of_search_on_every_pixel():
    image = noise(0, shape=(20, 20))
    wanted = shifted(image, 0, -1) & image ^ noise(1, 0.1, image.shape)
    ours = design_operator([image], [wanted], window=(2, 3)).result
    plain = ucurve.search(list(plain_patterns(image, (2, 3))), wanted.ravel())
    assert (ours.features, ours.cost) == (plain.features, plain.cost)


def test_a_hidden_operator_is_recovered_and_survives_saving(tmp_path):
    def hidden(image):
        a, b, c, d = (shifted(image, *at) for at in [(-2, -2), (0, 1), (1, -1), (2, 2)])
        return a & b ^ (c | ~d)

    designed = design_operator([noise(0)], [hidden(noise(0))], window=(5, 5))
    designed.save(tmp_path / "operator.json")
    for operator in designed, WOperator.load(tmp_path / "operator.json"):
        assert np.argwhere(operator.window).tolist() == [[0, 0], [2, 3], [3, 1], [4, 4]]
        assert operator.result.names == ("r0c0", "r2c3", "r3c1", "r4c4")
        assert operator.result.status == "optimal"
        assert operator.result == designed.result
        assert np.array_equal(operator.apply(noise(1)), hidden(noise(1)))


def test_a_noise_filter_cleans_an_unseen_shape():
    field = np.random.default_rng(1).normal(size=(128, 144))
    clean = ndimage.gaussian_filter(field, 6) > 0
    operator = design_operator([clean ^ noise(2, 0.1)], [clean])
    radius = np.hypot(*np.ogrid[-64:64, -72:72])
    ring = (radius > 25) & (radius < 50)
    assert operator.result.status == "optimal"
    assert np.mean(operator.apply(ring ^ noise(3, 0.1)) != ring) < 0.02


def test_an_unseen_pattern_follows_the_most_useful_pixel():
    image = np.array([[0, 0, 1, 0, 0, 0, 0, 1, 0, 0]] * 3)  # never two ones together
    operator = design_operator(image, image, window=(1, 3), required=[0, 1, 2])
    assert operator.apply([[1, 1, 1, 0, 1]]).tolist() == [[1, 1, 1, 0, 1]]


def test_a_window_of_more_than_64_pixels():
    image, new = noise(0, shape=(40, 40)), noise(1, shape=(9, 30))
    wanted = shifted(image, 5, -5)
    for options in {"max_features": 2}, {"required": range(121)}:
        operator = design_operator([image], [wanted], window=(11, 11), **options)
        assert operator.window[10, 0]
        assert np.array_equal(operator.apply(image), wanted)
    operator = design_operator([image], [wanted], window=(11, 11))
    assert np.array_equal(operator.apply(new), shifted(new, 5, -5))


def test_options_reach_the_search():
    image = noise(0, shape=(20, 20))
    result = design_operator(image, image, method="sffs", required=["r0c1"]).result
    assert (result.names, result.status) == (("r0c1", "r2c2"), "heuristic")


def test_ctrl_c_raises():
    def press(result):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        design_operator(noise(0), noise(0), callback=press)


def test_an_empty_window_warns_and_gives_the_majority():
    with pytest.warns(UserWarning, match="no feature helps"):
        operator = design_operator([[[0, 0, 0]]], [[[1, 1, 0]]], window=(1, 1))
    assert operator.apply([[0, 1]]).tolist() == [[True, True]]


EYE = np.eye(3)


@pytest.mark.parametrize(
    ("inputs", "outputs", "options", "message"),
    [
        ([EYE], [EYE, EYE], {}, "inputs has 1 images, but outputs has 2"),
        ([], [], {}, "inputs has no image"),
        (None, [EYE], {}, "inputs must be a list"),
        ([EYE, EYE], [EYE, EYE[:2]], {}, r"inputs\[1\] is 3 high.*outputs\[1\] is 2"),
        ([EYE * [1, 2, 3]], [EYE], {}, "4 values from 0.0 to 3.0: threshold"),
        ([EYE], [EYE * np.nan], {}, r"outputs\[0\] must hold only 0"),
        ([2 * EYE - 1], [EYE], {}, "only 0 and one positive"),
        ([np.zeros((3, 3, 3))], [EYE], {}, "2-D"),
        ([[["a"]]], [EYE], {}, "Booleans or numbers"),
        ([[[0], [0, 1]]], [EYE], {}, "unequal length"),
        ([EYE], [EYE * 0], {}, "every output pixel is black"),
        ([EYE], [EYE], {"window": 3}, r"\(height, width\)"),
        ([EYE], [EYE], {"window": (3, 0)}, "width must be at least 1"),
        ([EYE], [EYE], {"window": (999, 999)}, "the limit is 10,000"),
        ([EYE], [EYE], {"sample_weight": [1]}, "no option 'sample_weight'"),
    ],
)
def test_bad_input_is_named(inputs, outputs, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        design_operator(inputs, outputs, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"cost": "bayes"},
        {"cost": "information", "max_features": 2},
        {"min_features": 5, "max_features": 5},
    ],
)
def test_the_window_is_that_of_search_under_any_cost(options):
    image = noise(0, shape=(30, 40))
    wanted = (image & shifted(image, 0, 1)) ^ noise(1, 0.1, image.shape)
    result = design_operator(image, wanted, window=(3, 3), **options).result
    X = list(plain_patterns(image, (3, 3)))
    expected = ucurve.search(X, wanted.ravel(), discretize="none", **options)
    assert (result.features, result.cost) == (expected.features, expected.cost)
    assert result.evidence == pytest.approx(expected.evidence)
    assert result.cost_name == options.get("cost", "entropy")
    assert {4, 5} <= set(result.features)
    assert len(result.features) == options.get("min_features", 2)
