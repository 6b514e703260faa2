"""Run the tests on other platforms. A leg whose tools are missing is skipped.

lowest       every test, at the lowest declared version of each dependency
wheel        every test, on Python 3.13, from a manylinux wheel built by Clang
aarch64      the kernels' tests, under QEMU
old-x86      the kernels' tests, on emulated processors without AVX2 or POPCNT
checkpoints  each of those platforms resumes the checkpoints of all the others
"""

from __future__ import annotations

import argparse
import functools
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import platforms
from platforms import CHECKOUT, Missing, Platform

OLD_X86 = [functools.partial(platforms.old_x86, p) for p in platforms.OLD_PROCESSORS]
NATIVE = {"lowest": [platforms.lowest], "wheel": [platforms.wheel]}
EMULATED = {"aarch64": [platforms.aarch64], "old-x86": OLD_X86}
PLATFORMS: dict[str, list[Callable[[], Platform]]] = NATIVE | EMULATED
LEGS = (*PLATFORMS, "checkpoints")

KERNEL_TESTS = [
    path
    for name in ("core", "entropy", "proof", "scan")
    if (path := CHECKOUT / f"tests/test_{name}.py").exists()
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
    args = parser.parse_args()
    for unknown in set(args.legs) - set(LEGS):
        parser.error(f"there is no leg {unknown!r}; there are {', '.join(LEGS)}")
    outcomes = {leg: attempt(leg, args.tests) for leg in args.legs or LEGS}
    print()
    for leg, outcome in outcomes.items():
        print(f"{leg:12} {outcome}")
    return any(outcome.startswith("FAILED") for outcome in outcomes.values())


def attempt(leg: str, tests: list[str] | None) -> str:
    print(f"== {leg}", flush=True)
    started = time.monotonic()
    try:
        names = exchange_checkpoints() if leg == "checkpoints" else test(leg, tests)
    except Missing as missing:
        return f"skipped: {missing}"
    except subprocess.CalledProcessError as error:
        return f"FAILED: {shlex.join(map(str, error.cmd))}"
    return f"passed in {time.monotonic() - started:.0f} s ({', '.join(names)})"


def test(leg: str, tests: list[str] | None) -> list[str]:
    usual = KERNEL_TESTS if leg in EMULATED else ["-n", "auto", "tests"]
    plugins = ["-p", "no:cacheprovider", *["-p", "few_examples"] * (leg in EMULATED)]
    ready = [prepare() for prepare in PLATFORMS[leg]]
    for each in ready:
        each.run("-m", "pytest", "-q", *plugins, *(tests or usual))
    return [each.name for each in ready]


def exchange_checkpoints() -> list[str]:
    ready = []
    for leg, preparations in PLATFORMS.items():
        try:
            ready += [prepare() for prepare in preparations]
        except Missing as missing:
            print(f"without {leg}: {missing}", flush=True)
    if len(ready) < 2:
        raise Missing("it takes two platforms")
    script = Path(__file__).with_name("checkpoints.py")
    with tempfile.TemporaryDirectory(prefix="ucurve-checkpoints-") as folder:
        for step in ("begin", "resume"):
            for each in ready:
                each.run(script, step, Path(folder, each.name))
    return [each.name for each in ready]


if __name__ == "__main__":
    sys.exit(main())
