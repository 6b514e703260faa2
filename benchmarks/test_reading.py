"""Reading a numeric CSV beside pandas, and refusing input that is past a limit.

Each read runs in a fresh process. Memory is the growth of that process's peak
resident size during the read, so neither side is charged for its imports.
"""

import bz2
import gzip
import json
import lzma
import os
import subprocess
import sys
import time

import numpy as np
import oversized
import pytest

from ucurve._io import limits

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
    assert time_ratio <= 2.4
    assert memory_ratio <= 0.65


CAP_BYTES = 2 * 10**9
PROMPT_SECONDS = 5
# Text is unpacked once to check its encoding and size, and once to count its cells,
# and looking at the bytes is allowed as long again as one of these.
UNPACKINGS = 3

CAPPED_CHILD = """
import json, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, ({cap}, {cap}))
import numpy as np
from ucurve import read_table, search
from ucurve.genes import Network, read_series
from ucurve.morphology import WOperator, read_image

def zeros(*shape):
    return np.broadcast_to(np.uint8(0), shape)

path, message, start = sys.argv[1], "", time.process_time()
try:
    {call}
except ValueError as error:
    message = str(error)
seconds = time.process_time() - start
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(json.dumps([message, seconds, 1024 * peak]))
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as on Linux")


def capped(call, path):
    """The refusal, the processor seconds and the peak bytes of a call under the cap."""
    command = [
        sys.executable,
        "-c",
        CAPPED_CHILD.format(cap=CAP_BYTES, call=call),
        path,
    ]
    # Each thread of OpenBLAS reserves address space, which the cap would count.
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    with open(path, "rb") as stream:
        output = subprocess.check_output(command, stdin=stream, env=environment)
    return json.loads(output)


def unpacking_seconds(path):
    """What the standard library takes to unpack a file, up to the limit on its size."""
    module = {".gz": gzip, ".bz2": bz2, ".xz": lzma}.get(path.suffix)
    if module is None:
        return 0
    start = time.process_time()
    with module.open(path) as stream:
        while stream.read(1 << 20) and stream.tell() <= limits.MAX_FILE_BYTES:
            pass
    return time.process_time() - start


@on_linux
@pytest.mark.parametrize("name", oversized.CASES)
def test_refusal(long, name, tmp_path, capsys):
    case = oversized.CASES[name]
    case.write(path := tmp_path / name)
    message, seconds, peak = capped(case.call, path)
    unpacking = unpacking_seconds(path) if seconds > PROMPT_SECONDS else 0
    with capsys.disabled():
        beside = f", {seconds / unpacking:.1f} x unpacking" if unpacking else ""
        print(f"\n{name}: {seconds:.2f} s{beside}; {peak / 1e6:.0f} MB", end=" ")
    assert case.refusal in message
    assert seconds <= max(case.seconds or PROMPT_SECONDS, UNPACKINGS * unpacking)


@on_linux
def test_a_wide_sparse_arff_is_read(tmp_path, capsys):
    header = "".join(f"@attribute a{j} real\n" for j in range(30_000))
    rows = "".join(f"{{{i} 1, 29999 {i % 2}}}\n" for i in range(20_000))
    (path := tmp_path / "wide.arff").write_text(f"@relation r\n{header}@data\n{rows}")
    message, seconds, peak = capped("assert read_table(path).X.nnz == 20_000", path)
    with capsys.disabled():
        print(f"\nsparse ARFF: {seconds:.2f} s; {peak / 1e6:.0f} MB", end=" ")
    assert not message
    assert seconds <= 2
