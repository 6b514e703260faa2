"""Drives a proof task by task, for the tests of each kind of bound."""

import numpy as np

from ucurve._costs.entropy import pack
from ucurve._entropy import CellScorer
from ucurve._kernels.cells import Rows
from ucurve._proof.cells.problem import CellProblem
from ucurve._proof.frontier import Interval
from ucurve._proof.tasks import UNLIMITED, Task, perform
from ucurve._table import encode


def problem_of(X, y, weights):
    n = X.shape[1]
    table = encode(X, y, discretize="none", sample_weight=weights)
    packed = pack(table, [[column] for column in range(n)])
    atoms = np.arange(n, dtype=np.intc)
    sizes = np.ones(n, np.int64)
    return CellProblem(rows=Rows(packed), atoms=atoms, sizes=sizes, capacity=n)


def every_cost(problem):
    cost = CellScorer(problem.rows).cost
    return np.array(list(map(cost, range(1 << len(problem.atoms)))))


def check_bounds(problem, costs, goal, rng, longer_work):
    """No bound exceeds a cost in its interval, and all that reach the goal are found.

    The goal decides which bounds are worth computing.
    """
    prover, every = problem.prover(), np.arange(len(costs))
    left, reported = (Interval(0, problem.atoms, 0),), {0: costs[0]}
    while left:
        work = int(rng.choice([0, longer_work]))
        task = Task(left, (goal, UNLIMITED, 0), 0, 10**6, {}, work)
        report = perform(prover, task, bytearray(1))
        left = report.left
        reported.update(report.found)
        for interval in left:
            for child in map(interval.child, range(len(interval.free) - 1)):
                free = sum(1 << atom for atom in child.free.tolist())
                inside = (every & ~free == child.subset) & (every != child.subset)
                assert interval.bound <= child.bound <= costs[inside].min()
    assert all(costs[subset] == cost for subset, cost in reported.items())
    assert set(np.flatnonzero(costs <= goal)) <= set(reported)
