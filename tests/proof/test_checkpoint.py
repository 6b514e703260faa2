"""Proofs that are stopped, killed and resumed, and files that must be refused."""

import errno
import json
import math
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import cache

import numpy as np
import plain
import pytest
from checkpoints import rewrite, saved
from pacing import pace
from paths import SAMPLES, TESTS

from ucurve import minimize, search
from ucurve._methods import METHODS
from ucurve._proof.frontier import Frontier, Interval

X, Y = plain.noisy_table(100, 24)
SMALL = plain.noisy_table(60, 12)
ENDLESS = plain.noisy_table(400, 120)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")
pytestmark = pytest.mark.filterwarnings("ignore:no feature helps")


def arithmetic_table():
    """The table of the version 1 sample. It must never change."""
    row, column = np.ogrid[1:121, 1:19]
    X = (row * row * column + 31 * row * column**3 + 7 * column) % 251 % 2
    X[:, 5] += row[:, 0] % 3
    y = X[:, 1] ^ X[:, 4] ^ (X[:, 6] & X[:, 9]) ^ (row[:, 0] % 7 == 0)
    return X, y


def answer(result):
    return result.status, result.solutions, result.lower_bound, result.truncated


@cache
def uninterrupted():
    return search(X, Y, time_limit=math.inf)


def in_slices(table, path, threads, **options):
    results = []
    while not results or results[-1].status != "optimal":
        assert len(results) < 2000
        n_jobs = threads[len(results) % len(threads)]
        results.append(search(*table, checkpoint=path, n_jobs=n_jobs, **options))
    return results


def assert_refused(path, message, table=SMALL, **options):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"checkpoint .*{message}"):
        search(*table, checkpoint=path, **options)
    assert path.read_bytes() == before


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # thousands of saves
    return tmp_path / "proof.ckpt"


@pytest.fixture
def unfinished(path):
    limit = search(*SMALL).evaluations // 2
    assert search(*SMALL, checkpoint=path, max_evaluations=limit).status == "stopped"
    return path


@pytest.mark.parametrize("threads", [(1,), (2, 8, 1, 3)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"top_k": 20},
        {"top_k": "ties"},
        {"method": "exhaustive", "max_features": 6},
        {"required": [3], "groups": [[0, 5]]},
    ],
    ids=str,
)
def test_slices_by_evaluations(path, threads, options):
    table = np.c_[X[:, :22], X[:, 1]], Y  # the copy makes ties
    whole = search(*table, time_limit=math.inf, **options)
    limit = whole.evaluations // 25
    results = in_slices(table, path, threads, max_evaluations=limit, **options)
    assert len(results) > 15
    assert answer(results[-1]) == answer(whole)
    assert results[-1].evaluations < 1.1 * whole.evaluations
    bounds = [result.lower_bound for result in results]
    assert bounds == sorted(bounds)


@pytest.mark.parametrize("threads", [(1,), (2, 1)])
def test_slices_by_time(path, threads):
    whole = uninterrupted()
    limit, calls = whole.seconds / 30, 0
    result = search(X, Y, checkpoint=path, time_limit=0)
    assert result.stop_reason == "time_limit"
    while result.status != "optimal":
        before, calls = result.evaluations, calls + 1
        n_jobs = threads[calls % len(threads)]
        result = search(X, Y, checkpoint=path, time_limit=limit, n_jobs=n_jobs)
        if result.evaluations == before:  # the time went into opening the file
            limit *= 1.5
    assert answer(result) == answer(whole)
    assert result.evaluations < 1.1 * whole.evaluations


@pytest.mark.parametrize("seed", range(25))
def test_the_smallest_slices_agree_with_brute_force(path, seed):
    rng = np.random.default_rng(seed)
    X, y, weights = plain.random_table(rng, binary=seed % 2)
    constraints = plain.random_constraints(rng, X.shape[1])
    top_k = (1, 3, "ties")[seed % 3]
    options = {"discretize": "none", "sample_weight": weights, **constraints}
    results = in_slices((X, y), path, (1, 2), max_evaluations=1, top_k=top_k, **options)
    ranked = plain.ranking(X, y, weights, **constraints)
    assert plain.found(results[-1]) == plain.best(ranked, top_k)


@pytest.mark.parametrize("threads", [(1,), (2, 1)])
@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (150, {"max_features": 1}),
        (60, {"max_features": 2}),
        (60, {"max_features": 2, "cost": "bayes", "top_k": 5}),
        (28, {"max_features": 3, "method": "exhaustive"}),
        (32, {"max_features": 3, "groups": [[0, 5], [30, 31]], "required": [7]}),
    ],
    ids=str,
)
def test_nodes_wider_than_the_limit_are_resumed_within_it(
    path, threads, columns, options
):
    X = np.random.default_rng(0).integers(2, size=(100, columns))
    table = X, X[:, -2] & X[:, columns // 2]
    whole = search(*table, **options)
    results = in_slices(table, path, threads, max_evaluations=20, **options)
    spent = np.diff([0] + [each.evaluations for each in results])
    assert spent[:-1].min() > 0
    assert spent.max() < 22
    assert answer(results[-1]) == answer(whole)
    assert all(r.complete_size is None for r in results if r.evaluations < columns - 3)
    if "method" in options:
        assert results[-1].evaluations == whole.evaluations


def test_a_very_wide_table_advances_by_its_limit(path):
    X = np.random.default_rng(0).integers(2, size=(100, 50_000), dtype=np.uint8)
    options = {"max_features": 2, "max_evaluations": 1000, "checkpoint": path}
    results = [search(X, X[:, 2500], **options) for _ in range(4)]
    spent = np.diff([0] + [each.evaluations for each in results])
    assert spent == pytest.approx(1000, rel=0.1)
    assert results[-1].features == (2500,)
    assert path.stat().st_size < 3_000_000


def test_totals_count_the_whole_search_and_limits_this_call(path):
    first = search(*ENDLESS, checkpoint=path, max_evaluations=20_000)
    rewrite(path, saved(path) | {"seconds": 1e6})
    second = search(*ENDLESS, checkpoint=path, max_evaluations=10_000, time_limit=1e5)
    assert second.stop_reason == "max_evaluations"
    assert second.evaluations - first.evaluations == pytest.approx(10_000, rel=0.1)
    assert second.seconds > 1e6
    assert second.history[: len(first.history) - 1] == first.history[:-1]


def test_a_finished_checkpoint_returns_at_once_untouched(path):
    first = search(*SMALL, checkpoint=path, top_k=3)
    before = path.read_bytes(), path.stat().st_ino, path.stat().st_mtime_ns
    again = search(*SMALL, checkpoint=path, top_k=3, time_limit=0)
    assert answer(again) == answer(first) and again.status == "optimal"
    assert again.evaluations == first.evaluations
    assert again.best_by_size == first.best_by_size
    assert (path.read_bytes(), path.stat().st_ino, path.stat().st_mtime_ns) == before


def test_an_error_in_the_callback_saves(path):
    def fail(result):
        if result.features:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        search(*SMALL, checkpoint=path, callback=fail)
    assert saved(path)["evaluations"] > 1
    assert answer(search(*SMALL, checkpoint=path)) == answer(search(*SMALL))


def test_an_exception_at_any_instruction_loses_no_interval():
    def subsets(frontier):
        found = set()
        for each in (interval for bundle in frontier for interval in bundle):
            counted = each.child_bounds is not None
            for chosen in plain.subsets(len(each.free)):
                if len(chosen) > counted:
                    found.add(each.subset | sum(1 << int(each.free[i]) for i in chosen))
        return found

    def trace(frame, event, argument):
        frame.f_trace_opcodes = True
        if event == "opcode" and next(countdown, None) is None:
            raise KeyboardInterrupt
        return trace

    root = Interval(0, np.arange(4, dtype=np.intc), 0, np.zeros(4, np.int64))
    expected, tracer, steps, ended = subsets([(root,)]), sys.gettrace(), 0, False
    while not ended:
        frontier, countdown = Frontier([(root,)]), iter(range(steps))
        try:
            sys.settrace(trace)
            frontier.spread(4)
            bundle = frontier.assign()
            frontier.take_back(bundle, bundle)
            ended = True
        except KeyboardInterrupt:
            steps += 1
        finally:
            sys.settrace(tracer)
        assert subsets(frontier) == expected
    assert steps > 50


# Each child kills itself from a timer, which starts once it has made its share of
# the evaluations and lasts a random part of a turn, so the kill may land in a save.
KILLED = """
import math, os, random, signal, sys, threading, time
import pacing, plain, pytest, ucurve

pacing.pace(pytest.MonkeyPatch(), save_seconds=0, tick_seconds=0,
            first_slice=300_000, local_slice=600_000)
path, total = sys.argv[1], int(sys.argv[2])
X, y = plain.noisy_table(100, 24)
search, rng = ucurve.search, random.Random(0)

for kill, share in enumerate(sorted(rng.uniform(0, 0.8) for _ in range(20))):
    arguments = rng.uniform(0, 0.003), lambda: os.kill(os.getpid(), signal.SIGKILL)
    if os.fork() == 0:
        timer = threading.Timer(*arguments)

        def callback(result):
            if timer.ident is None and result.evaluations >= share * total:
                timer.start()
            if result.evaluations >= 0.9 * total:
                timer.join()

        n_jobs = 1 + kill % 2
        search(X, y, checkpoint=path, time_limit=math.inf, n_jobs=n_jobs,
               callback=callback)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


@posix
def test_sigkill_at_twenty_random_moments(path):
    whole = uninterrupted()
    command = [sys.executable, "-c", KILLED, path, str(whole.evaluations)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(TESTS), *sys.path])}
    done = subprocess.run(command, env=environment, capture_output=True, timeout=300)
    assert list(map(int, done.stdout.split())) == [-signal.SIGKILL] * 20, done.stderr
    assert saved(path)["open"] and saved(path)["evaluations"] > whole.evaluations / 2
    assert answer(search(X, Y, checkpoint=path, time_limit=math.inf)) == answer(whole)


@posix
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_sigterm_saves_and_then_reaches_the_previous_handler(path, n_jobs):
    def terminate(result):
        if result.evaluations > 100_000 and not sent:
            sent.append(result.evaluations)
            signal.raise_signal(signal.SIGTERM)

    def handler(number, frame):
        heard.append(saved(path)["evaluations"])

    sent, heard = [], []
    options = {"checkpoint": path, "n_jobs": n_jobs, "time_limit": math.inf}
    previous = signal.signal(signal.SIGTERM, handler)
    try:
        with pytest.warns(UserWarning, match="interrupted"):
            result = search(*ENDLESS, callback=terminate, **options)
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert heard == [result.evaluations] and heard >= sent


@posix
def test_sigterm_saves_on_the_command_line(path, tmp_path):
    table = tmp_path / "table.csv"
    np.savetxt(table, np.column_stack(ENDLESS), "%d", ",")
    program = (
        f"import math, sys; sys.path.append({str(TESTS)!r})\n"
        "import pacing, pytest, ucurve.cli\n"
        "pacing.pace(pytest.MonkeyPatch(), save_seconds=math.inf)\n"
        "raise SystemExit(ucurve.cli.main())"
    )
    command = [sys.executable, "-c", program, "search", table, "--checkpoint", path]
    with subprocess.Popen([*command, "--time-limit", "300"]) as child:
        try:
            while not path.exists() and child.poll() is None:
                time.sleep(0.01)
            first = saved(path)
        finally:
            child.terminate()
    last = saved(path)
    assert child.returncode == -signal.SIGTERM
    assert last["seconds"] > first["seconds"]
    resumed = subprocess.check_output([*command, "--max-evaluations", "500", "--json"])
    assert json.loads(resumed)["evaluations"] > last["evaluations"]


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"top_k": 2}, "top_k"),
        ({"method": "exhaustive"}, "method"),
        ({"max_features": 3}, "max_features"),
        ({"required": [2]}, "required"),
        ({"groups": [[0, 1]]}, "groups"),
        ({"sample_weight": [2] + [1] * 59}, "table"),
        ({"table": (SMALL[0], np.roll(SMALL[1], 1))}, "table"),
        ({"table": (SMALL[0][:, ::-1], SMALL[1])}, "table"),
    ],
)
def test_another_problem_is_refused(unfinished, options, name):
    assert_refused(unfinished, f"another problem.*{name}", **options)


def test_truncated_and_flipped_files_are_refused(unfinished):
    data = unfinished.read_bytes()
    for place in {*range(130), *range(0, len(data), 41), len(data) - 1}:
        flipped = bytearray(data)
        flipped[place] ^= 1 << place % 8
        for damaged in (data[:place], flipped):
            unfinished.write_bytes(damaged)
            assert_refused(unfinished, "(damaged|version)")


def interval(**fields):
    whole = {"subset": [0], "free": [1, 2], "bound": 0, "child_bounds": None}
    return {"open": [[whole | fields]]}


@pytest.mark.parametrize(
    "change",
    [
        interval(free=[1, 12]),
        interval(free=[-1, 2]),
        interval(free=[1, 1]),
        interval(free=[0, 1]),
        interval(free=[1.0, 2]),
        interval(subset=[10**30]),
        interval(bound=2**63),
        interval(child_bounds=[0]),
        interval(child_bounds=[0, -1]),
        {"open": None},
        {"found": []},
        {"found": [[[12], 5]]},
        {"found": [[[1], 5]]},
        {"evaluations": -1},
        {"seconds": -1},
        {"seconds": math.nan},
        {"bound": "0"},
        {"history": [{"evaluations": 1, "seconds": 0, "cost": 9, "lower_bound": 0}]},
        {"floor": {}},
        {"problem": []},
    ],
    ids=str,
)
def test_a_valid_checksum_does_not_excuse_bad_numbers(unfinished, change):
    rewrite(unfinished, saved(unfinished) | change)
    assert_refused(unfinished, "is damaged$")


def test_an_interval_with_a_column_that_the_proof_leaves_out_is_refused(path):
    table = np.column_stack([SMALL[0], np.zeros(60)]), SMALL[1]
    search(*table, checkpoint=path, max_evaluations=1)
    rewrite(path, saved(path) | interval(free=[1, 12]))
    assert_refused(path, "is damaged$", table)


def test_a_later_version_is_refused(unfinished):
    rewrite(unfinished, saved(unfinished), version=4)
    assert_refused(unfinished, "version 4")


@pytest.mark.parametrize("content", [b"", b"a,b\n0,1\n"])
def test_another_file_is_refused(path, content):
    path.write_bytes(content)
    assert_refused(path, "not a checkpoint")


@pytest.mark.parametrize("make", ["mkdir", pytest.param("mkfifo", marks=posix)])
def test_a_folder_or_a_pipe_is_refused(path, make):
    getattr(os, make)(path)
    with pytest.raises(ValueError, match="is not a file"):
        search(*SMALL, checkpoint=path)
    assert list(path.parent.rglob("*")) == [path] and not path.is_file()


def test_an_unwritable_path_fails_before_the_search(path):
    seen = []
    with pytest.raises(ValueError, match="cannot be written"):
        search(*SMALL, checkpoint=path / "missing", callback=seen.append)
    assert not seen


def test_a_full_disk_warns_once_and_keeps_the_last_good_file(path, monkeypatch):
    def full(descriptor):
        failures.append(descriptor)
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_disk(result):
        if result.features and not good:
            good.append(path.read_bytes())
            patch.setattr(os, "fsync", full)

    good, failures, whole = [], [], answer(uninterrupted())
    options = {"checkpoint": path, "time_limit": math.inf}
    with monkeypatch.context() as patch, pytest.warns(match="No space") as warned:
        pace(patch, save_seconds=0)
        assert answer(search(X, Y, callback=fill_disk, **options)) == whole
    assert len(warned) == 1 < len(failures)
    assert [each.read_bytes() for each in path.parent.iterdir()] == good
    assert answer(search(X, Y, **options)) == whole


@pytest.mark.parametrize("method", METHODS)
def test_methods_that_cannot_resume_refuse(path, method):
    with pytest.raises(ValueError, match="cannot resume"):
        minimize(len, 4, method=method, checkpoint=path)
    if not METHODS[method].proof:
        with pytest.raises(ValueError, match="cannot resume"):
            search(*SMALL, method=method, checkpoint=path)
    assert not path.exists()


@pytest.mark.parametrize("method", ["auto", "exhaustive"])
def test_a_cost_without_a_tree_is_named_as_the_reason(path, method):
    with pytest.raises(ValueError, match="under cost='cfs' cannot resume"):
        search(*SMALL, cost="cfs", method=method, checkpoint=path)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_version_1_sample_resumes(path, n_jobs):
    shutil.copy(SAMPLES / "checkpoint-v1.json", path)
    state, table = saved(path), arithmetic_table()
    whole = search(*table, top_k=3)
    loaded = search(*table, top_k=3, checkpoint=path, time_limit=0)
    assert loaded.evaluations == state["evaluations"]
    assert loaded.solutions != whole.solutions
    result = search(*table, top_k=3, checkpoint=path, n_jobs=n_jobs)
    assert answer(result) == answer(whole)
