"""The paper's Tables 1 to 3, printed as Markdown; see docs/paper.md.

make bench DATA=FOLDER BENCH=benchmarks/test_paper.py LONG=1
"""

import numpy as np
import pandas as pd
from image_pairs import twenty_pairs
from numpy.lib.stride_tricks import sliding_window_view
from paper_markdown import report
from paper_runs import METHODS, run_test

from ucurve._genes.quantize import quantize, z_scores

# The paper's Table 3: winner; nodes of SFFS, UC and UCC; their seconds.
PUBLISHED = {
    "pendigits": "EQUAL 358 124 1,292 5 1 19",
    "votes": "EQUAL 128 81 12,670 0.03 0.02 87",
    "ionosphere": "UC 4,782 1,139 NA 1 0.25 NA",
    "dorothea_filtered": "UC 7,004 799 NA 10 1 NA",
    "dexter_filtered": "UC 8,071 596 NA 3 1 NA",
    "spambase": "UC 24,265 1,608 NA 441 21 NA",
    "sonar": "UC 540 784 NA 0.09 0.10 NA",
    "madelon": "UC 66,403 159,745 NA 1,000 3,008 NA",
}


def tabulate(benchmark, title, tables, *, cap, proof_cap, published=None):
    def run():
        return [run_test(*table, cap=cap, proof_cap=proof_cap) for table in tables]

    tests = benchmark.pedantic(run, rounds=1)
    print(report(title, tests, cap, published))
    for test in tests:
        found = [*test.sffs, *(r for method in METHODS for r in test.ucc[method])]
        assert test.proof.lower_bound <= min(result.cost for result in found)
    # The cost is not U-shaped, so a complete search may miss the optimum, but seldom.
    for method in METHODS:
        missed = [
            result.cost > test.optimum
            for test in tests
            for result in test.ucc[method]
            if test.optimum is not None
        ]
        assert sum(missed) <= 1 + len(missed) // 25, method
    return tests


def window_tables():
    for name, image, wanted in twenty_pairs():
        patterns = sliding_window_view(np.pad(image, (2, 1)), (4, 4))
        yield name, patterns.reshape(18_432, 16), wanted.ravel(), "none"


def gene_tables(data):
    """The first 27 yeast genes predict each of the next 10, one time point later."""
    genes = pd.read_csv(data / "genes" / "yeast_alpha.csv").iloc[:, 2:]
    levels = quantize(z_scores(genes.to_numpy()), 3)
    for target in range(27, 37):
        yield genes.columns[target], levels[:15, :27], levels[1:16, target], "none"


def uci_tables(data):
    for name in PUBLISHED:
        table = pd.read_csv(data / "uci" / f"{name}.csv")
        yield name, table.iloc[:, :-1], table.iloc[:, -1], "mean"


def test_table_1(benchmark, long):
    title = "Table 1: W-operator windows, 18,432 samples of 16 pixels"
    tests = tabulate(benchmark, title, window_tables(), cap=2**16, proof_cap=10**7)
    assert [test.proof.status for test in tests] == ["optimal"] * 20


def test_table_2(benchmark, data):
    title = "Table 2: gene predictors, 15 samples of 27 three-level genes"
    tests = tabulate(benchmark, title, gene_tables(data), cap=100_000, proof_cap=10**7)
    assert [test.proof.status for test in tests] == ["optimal"] * 10


def test_table_3(benchmark, data, long):
    title = "Table 3: UCI data sets; the proof is capped at 200,000 nodes"
    tests = tabulate(
        benchmark,
        title,
        uci_tables(data),
        cap=30_000,
        proof_cap=200_000,
        published=PUBLISHED,
    )
    assert [test.proof.status for test in tests[:2]] == ["optimal"] * 2
