"""A proof's finds and open intervals on disk. docs/long-proofs.md gives the format."""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._core import members
from .._result import Improvement
from .._run.run import Run
from .._utils.checks import OtherProblem, warn
from .._utils.files import write_atomically
from .frontier import Frontier, Interval
from .problem import Problem
from .state import Passes, ProofState, Scans
from .tasks import UNLIMITED

_FORMAT = "ucurve-checkpoint"
_VERSION = 3
_PROBLEM_IN_VERSION_1 = {"cost": "entropy", "min_features": 0}
_OPENING = f'{{"format":"{_FORMAT}"'.encode()
_STATE_KEY = b',"state":'
_SECONDS_APART = 3.0
_WORK_PER_SAVE = 100  # slow saves come less often, to take a hundredth of the time ...
_MOST_DELAY = 20  # ... but at most this many times less
_MOST_SECONDS = 1e12
# The totals by their keys in the file, and their names in a `ProofState`.
_TOTALS = {
    "proof_work": "proof_work",
    "floor_work": "pass_work",
    "local_work": "local_work",
    "nodes": "nodes",
}
_PASS_NUMBERS = ("proved", "ceiling", "work", "previous_work")
_FAULTS = (ValueError, LookupError, TypeError, OverflowError, RecursionError)

Record = TypeVar("Record")


def load_frozen(
    path: str | os.PathLike[str], key: str, parse: Callable[[Any], Record]
) -> tuple[object, Record] | None:
    """The identity of the saved search's table, and one record that was frozen for it.

    It is None if there is no file, or no such record in it.
    """
    path = os.path.abspath(path)
    if (saved := _read(path)) is None:
        return None
    try:
        frozen = saved["frozen"]
        return (frozen["table"], parse(frozen[key])) if key in frozen else None
    except _FAULTS:
        raise _refusal(path, "is damaged") from None


class Checkpoint:
    """`frozen` is JSON data that is saved along, for `load_frozen`."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        run: Run,
        problem: Problem,
        frozen: dict[str, Any],
    ) -> None:
        self._path = os.path.abspath(path)
        self._run, self._frozen = run, frozen
        self._problem = _identify(run, problem)
        self._atoms = set(problem.atoms.tolist())
        self._tolerance = problem.tolerance
        self._due = 0.0
        self._failing = False

    def load(self) -> ProofState | None:
        """The saved state, with its finds put into the ledger; None if no file."""
        if (saved := _read(self._path)) is None:
            return None
        try:
            other = [k for k, v in self._problem.items() if saved["problem"][k] != v]
            if not other:
                return self._restore(saved)
        except _FAULTS:
            raise _refusal(self._path, "is damaged") from None
        fault = f"is from another problem: it differs in {', '.join(other)}"
        raise OtherProblem(*_refusal(self._path, fault).args)

    def start(self, state: ProofState) -> None:
        """The first save, which must succeed."""
        try:
            self._write(state)
        except OSError as error:
            fault = f"cannot be written: {error.strerror}"
            raise _refusal(self._path, fault) from error

    def save(self, state: ProofState, *, only_if_due: bool = False) -> None:
        if only_if_due and time.monotonic() < self._due:
            return
        try:
            self._write(state)
            self._failing = False
        except OSError as error:
            if not self._failing:
                self._failing = True
                warn(
                    f"checkpoint {self._path!r} cannot be written: {error.strerror}; "
                    "the last good file stays, and the search is not affected"
                )

    def _write(self, state: ProofState) -> None:
        began = time.monotonic()
        try:
            body = _text(self._record(state))
            head = {"format": _FORMAT, "version": _VERSION, "sha256": _digest(body)}
            write_atomically(self._path, _text(head)[:-1] + _STATE_KEY + body + b"}")
        finally:
            now = time.monotonic()
            pause = min(_WORK_PER_SAVE * (now - began), _MOST_DELAY * _SECONDS_APART)
            self._due = now + max(pause, _SECONDS_APART)

    def _record(self, state: ProofState) -> dict[str, Any]:
        ledger = self._run.ledger
        entries = (*ledger.kept.entries, *ledger.by_size.values())
        return {
            "problem": self._problem,
            "frozen": self._frozen,
            "found": [[entry.atoms, entry.cost] for entry in entries],
            "evaluations": ledger.evaluations,
            "seconds": ledger.seconds,
            "history": [vars(record) for record in ledger.history],
            "bound": ledger.bound,
            "open": _dump(state.frontier),
            "floor": {
                "open": _dump(state.passes.frontier),
                **{name: getattr(state.passes, name) for name in _PASS_NUMBERS},
            },
            "scan": {
                "size": state.scan.size,
                "complete": state.scan.complete,
                "open": _dump(state.scan.frontier),
                "work": state.scan.work,
            },
            **{key: getattr(state, name) for key, name in _TOTALS.items()},
        }

    def _restore(self, saved: dict[str, Any]) -> ProofState:
        """The kernels trust their input, so every number is checked here."""
        ledger, passes = self._run.ledger, saved["floor"]
        for atoms, cost in saved["found"]:
            subset, cost = self._subset(atoms), _count(cost)
            # A subset must have one value here, wherever its saved one was rounded.
            fresh = self._run.objective.cost(subset) if self._tolerance else cost
            if abs(fresh - cost) > self._tolerance:
                raise ValueError
            ledger.enter(subset, fresh)
        best = ledger.kept.best
        if best.cost != self._run.objective.cost(best.subset):
            raise ValueError
        ledger.evaluations = _count(saved["evaluations"])
        ledger.started -= _real(saved["seconds"], _MOST_SECONDS)
        ledger.bound = _count(saved["bound"])
        objective = self._run.objective
        first = objective.cost(self._run.lattice.first)
        ends = -self._tolerance, first + self._tolerance
        least, most = map(objective.to_float, ends)
        ledger.history = [
            Improvement(
                evaluations=_count(record["evaluations"]),
                seconds=_real(record["seconds"], _MOST_SECONDS),
                cost=_real(record["cost"], most, least),
                lower_bound=_real(record["lower_bound"], most, least),
            )
            for record in saved["history"]
        ]
        return ProofState(
            self._frontier(saved["open"]),
            Passes(
                frontier=self._frontier(passes["open"]),
                **{name: _count(passes[name]) for name in _PASS_NUMBERS},
            ),
            self._scan(saved["scan"]),
            **{name: _count(saved[key]) for key, name in _TOTALS.items()},
        )

    def _scan(self, saved: dict[str, Any]) -> Scans:
        scan = Scans(
            _count(saved["size"]),
            _count(saved["complete"]),
            self._frontier(saved["open"]),
            _count(saved["work"]),
        )
        sizes = (
            self._run.lattice.size(x.subset) for bundle in scan.frontier for x in bundle
        )
        if max(sizes, default=0) > scan.size or scan.size > self._run.lattice.capacity:
            raise ValueError
        return scan

    def _frontier(self, bundles: list[list[dict[str, Any]]]) -> Frontier:
        return Frontier(tuple(map(self._interval, bundle)) for bundle in bundles)

    def _interval(self, saved: dict[str, Any]) -> Interval:
        self._subset(saved["subset"] + saved["free"])
        if not self._atoms.issuperset(saved["subset"] + saved["free"]):
            raise ValueError
        bounds = saved["child_bounds"]
        if bounds is not None:
            bounds = np.array([_count(bound) for bound in bounds], np.int64)
            if not 1 < len(bounds) == len(saved["free"]):
                raise ValueError
        free = np.array(saved["free"], np.intc)
        subset = self._subset(saved["subset"])
        if self._run.lattice.size(subset) > self._run.lattice.capacity:
            raise ValueError
        return Interval(subset, free, _count(saved["bound"]), bounds)

    def _subset(self, atoms: list[int]) -> int:
        limit = len(self._run.lattice.atoms)
        if len(set(atoms)) < len(atoms) or any(_count(a) >= limit for a in atoms):
            raise ValueError
        return sum(1 << atom for atom in atoms)


def _read(path: str) -> dict[str, Any] | None:
    """The file's state as the latest version has it; None if there is no file."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise _refusal(path, "is not a file")  # reading a pipe would block
    try:
        with open(path, "rb") as file:
            data = file.read(len(_OPENING))
            if data != _OPENING:
                raise _refusal(path, "is damaged, or is not a checkpoint")
            data += file.read()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise _refusal(path, f"cannot be read: {error.strerror}") from error
    try:
        document = json.loads(data)
        version, saved = document["version"], document["state"]
        body = data.partition(_STATE_KEY)[2].rstrip().removesuffix(b"}")
        if version not in range(1, _VERSION + 1):
            fault = f"has version {version!r}; this release reads 1 to {_VERSION}"
        elif document["sha256"] != _digest(body):
            fault = "is damaged: its checksum does not match"
        else:
            return _upgraded(saved, version)
    except _FAULTS:
        fault = "is damaged"
    raise _refusal(path, fault)


def _upgraded(saved: dict[str, Any], version: int) -> dict[str, Any]:
    if ("frozen" in saved) != (version > 2):  # the checksum does not cover the version
        raise ValueError
    if version == 1:
        scan = {"size": 0, "complete": 0, "open": [], "work": 0}
        problem = {**_PROBLEM_IN_VERSION_1, **saved["problem"]}
        saved = {"scan": scan, **saved, "problem": problem}
    return {"frozen": {}, **saved}


def _refusal(path: str, fault: str) -> ValueError:
    return ValueError(f"checkpoint {path!r} {fault}")


def _identify(run: Run, problem: Problem) -> dict[str, Any]:
    """What must be equal for a saved proof to be this one."""
    lattice = run.lattice
    table = hashlib.sha256()
    for array in problem.fingerprint():
        table.update(array.data)
    return {
        "cost": run.options.cost,
        "table": table.hexdigest(),
        "columns or groups": _digest(_text([len(lattice.names), lattice.atoms])),
        "required": list(lattice.required),
        "min_features": lattice.least and lattice.least + len(lattice.required),
        "max_features": lattice.capacity + len(lattice.required),
        "top_k": run.options.top_k,
        "method": run.options.method,
    }


def _dump(frontier: Frontier) -> list[list[dict[str, Any]]]:
    return [
        [
            {
                "subset": members(each.subset),
                "free": each.free.tolist(),
                "bound": each.bound,
                "child_bounds": (
                    None if each.child_bounds is None else each.child_bounds.tolist()
                ),
            }
            for each in bundle
        ]
        for bundle in frontier
    ]


def _count(value: object) -> int:
    if type(value) is not int or not 0 <= value <= UNLIMITED:
        raise ValueError
    return value


def _real(value: float, most: float, least: float = 0) -> float:
    if not least <= value <= most:
        raise ValueError
    return float(value)


def _text(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
