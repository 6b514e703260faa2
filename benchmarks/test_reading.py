"""Reading a numeric CSV of 1,000,000 rows by 20 columns, beside pandas.

Each read runs in a fresh process. Memory is the growth of that process's peak
resident size during the read, so neither side is charged for its imports.
"""

import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("resource")

ROWS, COLUMNS, DISTINCT_ROWS = 1_000_000, 20, 20_000
ROUNDS = 3

# Linux lets ru_maxrss start at the parent's size, so its own counter is preferred.
CHILD = """
import pathlib, resource, sys, time
from {} import {} as read

def peak():
    status = pathlib.Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

before, start = peak(), time.perf_counter()
read(sys.argv[1])
print(time.perf_counter() - start, peak() - before)
"""


def measure(module, function, path):
    """Seconds and bytes of one read."""
    command = [sys.executable, "-c", CHILD.format(module, function), path]
    return [float(figure) for figure in subprocess.check_output(command).split()]


@pytest.fixture(params=["%d", "%.4f", "%.17g"], ids=["digits", "short", "long"])
def path(request, tmp_path):
    rng = np.random.default_rng(0)
    rows = rng.uniform(0, 10, (DISTINCT_ROWS, COLUMNS))
    rows[:, -1] = rng.integers(0, 2, DISTINCT_ROWS)
    line = ",".join([request.param] * (COLUMNS - 1)) + ",%d\n"
    text = "".join(line % tuple(row) for row in rows.tolist())
    path = tmp_path / "numbers.csv"
    with open(path, "w") as file:
        print(*(f"c{j}" for j in range(COLUMNS)), sep=",", file=file)
        file.writelines([text] * (ROWS // DISTINCT_ROWS))
    yield path
    path.unlink()


def test_read_csv(benchmark, capsys, path):
    ours, theirs = [], []
    benchmark.pedantic(
        lambda: ours.append(measure("ucurve._io.read", "read_table", path)),
        setup=lambda: theirs.append(measure("pandas", "read_csv", path)),
        rounds=ROUNDS,
    )
    seconds, size = np.min(ours, axis=0)
    time_ratio, memory_ratio = np.min(ours, axis=0) / np.min(theirs, axis=0)
    benchmark.extra_info.update(time_ratio=time_ratio, memory_ratio=memory_ratio)
    with capsys.disabled():
        print(
            f"\n{path.stat().st_size / 1e6:.0f} MB of CSV: {seconds:.2f} s, "
            f"{time_ratio:.2f} x pandas; {size / 1e6:.0f} MB, "
            f"{memory_ratio:.2f} x pandas"
        )
    assert time_ratio <= 3
    assert memory_ratio <= 2
