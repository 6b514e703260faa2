"""A designed 4x4 noise filter beside median filters, on pictures it has not seen."""

import timeit

import numpy as np
from baseline import standard_unit
from image_pairs import blobs, flipped, shipped
from scipy import ndimage

from ucurve.morphology import design_operator

NOISE = 0.10
SEEDS = range(5)
# The share of pixels that the designed filter leaves wrong.
REACHED = {"other blobs": 0.0146, "horse": 0.0140, "coins": 0.0251, "text": 0.0419}


def wrong_share(clean, restore):
    noisy = (flipped(clean, NOISE, seed) for seed in SEEDS)
    return np.mean([restore(image) != clean for image in noisy])


def median(side):
    return lambda image: ndimage.median_filter(image, side, mode="nearest")


def test_noise_filter(benchmark):
    clean = blobs(6, seed=1)
    pair = [flipped(clean, NOISE, seed=100)], [clean]
    operator = benchmark.pedantic(design_operator, pair, {"window": (4, 4)}, rounds=1)
    filters = [np.copy, operator.apply, median(3), median(5)]
    unseen = {"other blobs": blobs(6, seed=2)}
    unseen |= {name: shipped(name) for name in ("horse", "coins", "text")}

    print(f"\n\n{operator} in {operator.result.seconds:.2f} s\n")
    print("| picture | noisy | designed 4×4 | median 3×3 | median 5×5 |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for name, image in unseen.items():
        shares = (f"{wrong_share(image, each):.2%}" for each in filters)
        print(f"| {name} | {' | '.join(shares)} |")
    assert operator.result.status == "optimal"
    assert operator.result.seconds <= 4_500 * standard_unit()
    for name, image in unseen.items():
        assert wrong_share(image, operator.apply) <= 1.05 * REACHED[name], name


def test_apply_to_a_large_scan(benchmark):
    clean = blobs(6, seed=1)
    noisy = flipped(clean, NOISE, seed=100)
    operator = design_operator([noisy], [clean], method="sffs")
    scan = np.tile(noisy, (24, 28))  # 12.4 million pixels
    output = benchmark.pedantic(operator.apply, (scan,), rounds=1)
    assert np.mean(output != np.tile(clean, (24, 28))) < NOISE / 2
    ratio = benchmark.stats["min"] / timeit.timeit(lambda: median(3)(scan), number=1)
    print(f"\n{ratio:.2f} times as long as SciPy's 3×3 median")
    assert ratio <= 1.3
