"""Run the tests on other platforms. A leg whose tools are missing is skipped.

lowest       every test, at the lowest declared version of each dependency
wheel        every test, on Python 3.13, from a manylinux wheel built by Clang
windows      every test, under Wine, with kernels built by MinGW-w64
aarch64      the kernels' tests, under QEMU
avx512       the kernels' tests, with the AVX-512 intrinsics emulated
old-x86      the kernels' tests, on emulated processors without AVX2 or POPCNT
checkpoints  each of those platforms resumes the checkpoints of all the others
"""

from __future__ import annotations

import argparse
import functools
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import platforms
from platforms import Missing, Platform

OLD_X86 = [functools.partial(platforms.old_x86, p) for p in platforms.OLD_PROCESSORS]
NATIVE = {
    "lowest": [platforms.lowest],
    "wheel": [platforms.wheel],
    "windows": [platforms.windows],
}
EMULATED = {
    "aarch64": [platforms.aarch64],
    "avx512": [platforms.avx512],
    "old-x86": OLD_X86,
}
PLATFORMS: dict[str, list[Callable[[], Platform]]] = NATIVE | EMULATED
LEGS = (*PLATFORMS, "checkpoints")

# In two shares of about equal length, which run side by side.
KERNEL_TESTS = [
    [f"tests/{name}.py" for name in share]
    for share in (
        ["kernels/test_dense", "test_entropy", "test_core", "proof/cells/test_coupled"],
        ["proof/cells/test_tree", "costs/test_cell_cost", "cuts/test_cut_kernels"],
    )
]


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="tools/portable",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("legs", nargs="*", metavar="LEG", help="default: all")
    parser.add_argument(
        "--tests", type=shlex.split, help="pytest's arguments, in place of a leg's own"
    )
    parser.add_argument(
        "--jobs", type=int, default=os.cpu_count() or 1, help="default: every core"
    )
    args = parser.parse_args()
    for unknown in set(args.legs) - set(LEGS):
        parser.error(f"there is no leg {unknown!r}; there are {', '.join(LEGS)}")
    # A shell's background job ignores Ctrl-C, and the tests of it would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    outcomes = {leg: attempt(leg, args.tests, args.jobs) for leg in args.legs or LEGS}
    print()
    for leg, outcome in outcomes.items():
        print(f"{leg:12} {outcome}")
    return any(outcome.startswith("FAILED") for outcome in outcomes.values())


def attempt(leg: str, tests: list[str] | None, jobs: int) -> str:
    print(f"== {leg}", flush=True)
    started = time.monotonic()
    try:
        used = (
            exchange_checkpoints(jobs)
            if leg == "checkpoints"
            else test(leg, tests, jobs)
        )
    except Missing as missing:
        return f"skipped: {missing}"
    except subprocess.CalledProcessError as error:
        return f"FAILED: {shlex.join(map(str, error.cmd))}"
    names = ", ".join(each.name for each in used)
    return f"passed in {time.monotonic() - started:.0f} s ({names})"


def test(leg: str, tests: list[str] | None, jobs: int) -> list[Platform]:
    ready = [prepare() for prepare in PLATFORMS[leg]]
    pytest = ["-m", "pytest", "-q", "-p", "no:cacheprovider"]
    if leg in NATIVE:
        pytest += ["-o", "faulthandler_timeout=300"]  # a test that hangs shows where
        ready[0].run(*pytest, "-n", str(jobs if jobs > 1 else 0), *(tests or ["tests"]))
    else:
        # The workers of pytest-xdist would start outside the emulator.
        shares = [tests] if tests else KERNEL_TESTS
        pytest += ["-p", "few_examples"]
        side_by_side([(p, [*pytest, *share]) for share in shares for p in ready], jobs)
    return ready


def exchange_checkpoints(jobs: int) -> list[Platform]:
    ready = []
    for leg, preparations in PLATFORMS.items():
        try:
            ready += [prepare() for prepare in preparations]
        except Missing as missing:
            print(f"without {leg}: {missing}", flush=True)
    if len(ready) < 2:
        raise Missing("it takes two platforms")
    script = str(Path(__file__).with_name("checkpoints.py"))
    with tempfile.TemporaryDirectory(prefix="ucurve-checkpoints-") as folder:
        for step in ("begin", "resume"):
            runs = [(p, [script, step, os.path.join(folder, p.name)]) for p in ready]
            side_by_side(runs, jobs)
    return ready


def side_by_side(runs: list[tuple[Platform, list[str]]], jobs: int) -> None:
    """Print each run's output in one piece. A failure cancels those not begun."""

    def logged(platform: Platform, arguments: list[str]) -> None:
        with tempfile.TemporaryFile() as log:
            try:
                platform.run(*arguments, log=log)
            finally:
                log.seek(0)
                if text := log.read().decode(errors="replace"):
                    print(f"{platform.name}: {text}", end="", flush=True)

    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(logged, *zip(*runs, strict=True)))


if __name__ == "__main__":
    sys.exit(main())
