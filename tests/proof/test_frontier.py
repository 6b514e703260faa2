"""Splitting the frontier for many workers keeps every subset, once."""

import json
import math
from collections import Counter
from concurrent.futures import Executor, Future

import numpy as np
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pacing import pace

from ucurve import search
from ucurve._proof.frontier import Frontier, Interval, WorkModel, narrow, next_node
from ucurve._proof.tasks import UNLIMITED, perform

pytestmark = pytest.mark.filterwarnings("ignore:no feature helps")

DISPATCH_WORK = 700  # what sending a task costs, beside `small_slices`


def subsets(bundles):
    """The plain meaning of intervals: each subset, as often as they hold it."""
    found = Counter()
    for each in (interval for bundle in bundles for interval in bundle):
        for chosen in plain.subsets(len(each.free)):
            if each.child_bounds is None:
                held = len(chosen) > 0
            else:
                held = len(chosen) > 1 and each.child_bounds[min(chosen)] < UNLIMITED
            found[each.subset | sum(1 << int(each.free[i]) for i in chosen)] += held
    return +found


def node(subset, free, bounds):
    bounds = np.array(bounds, np.int64)
    return Interval(subset, np.array(free, np.intc), int(bounds[:-1].min()), bounds)


@st.composite
def stacks(draw):
    """What a depth-first search of eight atoms may hand back."""
    stack, subset, free = [], 0, draw(st.permutations(range(8)))
    while len(free) > 2 and (not stack or draw(st.booleans())):
        first = draw(st.integers(1, len(free) - 2))
        bounds = [draw(st.integers(0, 12)) for _ in free[first:]]
        stack.append(node(subset, free[first:], bounds))
        subset, free = (
            subset | 1 << free[first - 1],
            draw(st.permutations(free[first:])),
        )
    return tuple(stack)


def assign_all(frontier):
    return [frontier.assign() for _ in list(frontier.waiting)]


@given(stacks(), st.integers(2, 8), st.none() | st.integers(0, 12), st.integers(1, 30))
def test_splitting_and_joining_keep_each_subset_once(stack, capacity, goal, count):
    frontier = Frontier([stack])
    bound = frontier.bound
    frontier.weigh(WorkModel(capacity, goal))
    frontier.spread(count)
    assert subsets(assign_all(frontier)) == subsets(frontier) == subsets([stack])
    assert frontier.bound == bound


@given(stacks(), st.lists(st.integers(1, 3), max_size=6))
def test_narrowing_keeps_each_subset_once(stack, counts):
    left, done = stack, []
    for count in counts:
        if not left or count >= len(next_node(left).free):
            break
        narrowed = narrow(left, count, nested=True)
        assert all(len(each.free) == 1 for each in narrowed[-count:])
        left = narrowed[:-count]
        done.append(narrowed[-count:])
        assert subsets(Frontier([left, *done])) == subsets([stack])
        assert len(left) <= len(stack) + 2


@pytest.mark.parametrize("size", [2, 3])
def test_a_scan_is_split_evenly_and_saved_whole(size):
    root = node(0, range(3000), [0] * 3000)
    frontier = Frontier([(root,)])
    frontier.weigh(WorkModel(size, goal=1))
    frontier.spread(50)
    sizes = [
        sum(
            math.comb(len(each.free) - 1 - i, size - 1)
            for each in bundle
            for i in np.flatnonzero(each.child_bounds < UNLIMITED)
        )
        for bundle in assign_all(frontier)
    ]
    assert sum(sizes) == math.comb(3000, size)
    assert 50 <= len(sizes) <= 100 and max(sizes) < 1.5 * min(sizes)
    ((saved,),) = frontier
    assert np.array_equal(saved.free, root.free)
    assert not saved.child_bounds[:-1].any()


class Crowd(Executor):
    """Many workers in name, each of which does its task at once."""

    def __init__(self, workers):
        self._max_workers, self.tasks = workers, []

    def submit(self, function, job, problem, task):
        future = Future()
        future.set_result(function(job, problem, task))
        if job is perform:
            self.tasks.append((task, future.result()))
        return future


@pytest.fixture
def small_slices(monkeypatch):
    """A short search is then cut as a long one would be."""
    pace(monkeypatch, first_slice=100, remote_slice=40_000, dispatch_work=DISPATCH_WORK)


@pytest.mark.usefixtures("small_slices")
@pytest.mark.parametrize("method", ["auto", "exhaustive"])
@pytest.mark.parametrize(("columns", "most"), [(14, None), (300, 2), (50, 3)])
def test_many_workers_stop_and_resume_to_the_same_answer(
    tmp_path, method, columns, most
):
    table, path = plain.noisy_table(200, columns), tmp_path / "proof.ckpt"
    options = {"method": method, "max_features": most, "top_k": 5}
    expected, crowd = search(*table, **options), Crowd(32)
    whole = search(*table, executor=crowd, time_limit=math.inf, **options)
    assert (whole.status, whole.solutions) == ("optimal", expected.solutions)
    assert len(crowd.tasks) > 32

    options |= {"checkpoint": path}
    half = expected.evaluations // 2
    search(*table, executor=Crowd(32), max_evaluations=half, **options)
    assert json.loads(path.read_bytes())["state"]["open"]
    resumed = search(*table, executor=Crowd(5), time_limit=math.inf, **options)
    assert (resumed.status, resumed.solutions) == ("optimal", expected.solutions)
    if method == "exhaustive":
        assert whole.evaluations == resumed.evaluations == expected.evaluations


@pytest.mark.usefixtures("small_slices")
def test_the_tasks_of_a_scan_are_not_crumbs():
    crowd = Crowd(32)
    search(*plain.noisy_table(200, 700), max_features=2, executor=crowd)
    work = np.array([report.work for _, report in crowd.tasks]) / DISPATCH_WORK
    assert work.mean() > 30 and np.mean(work > 10) > 0.9
