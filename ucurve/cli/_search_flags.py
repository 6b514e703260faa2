"""The options of `search` as flags, for every subcommand that searches."""

from __future__ import annotations

import argparse
import contextlib
import re
import sys
import warnings
from collections.abc import Collection, Iterator
from typing import Any

from .._costs import COSTS
from .._io.errors import ReadError
from .._methods import METHODS
from .._models.families import tasks
from .._table.binning.discretize import MODES
from .._table.encoding import SIDES
from .._utils.checks import require
from ._values import column, number, whole

_CONNECT_SECONDS = 5


class _Progress(argparse.BooleanOptionalAction):
    """Progress is on by default, but a log gets it only if the flag was typed."""

    def __call__(self, parser: Any, namespace: Any, *given: Any, **more: Any) -> None:
        super().__call__(parser, namespace, *given, **more)
        namespace.progress_typed = True


# By the name of the option. A flag left out leaves the option to its default.
_FLAGS: dict[str, dict[str, Any]] = {
    "cost": {
        "choices": tuple(COSTS),
        "metavar": "NAME",
        "help": "what to minimize: entropy (the default, the paper's), additive (which "
        "features matter?), bic, aic or aicc (the best linear model), bayes (the best "
        "table of cells), information (with --max-features) or cfs (many weak "
        "features)",
    },
    "task": {
        "choices": tasks(),
        "metavar": "KIND",
        "help": "for a model: regression, classification, counts, survival, or auto "
        "(the default: a target with fractions or over 20 values is a quantity)",
    },
    "penalty": {
        "type": number(0),
        "metavar": "FACTOR",
        "help": "for a model: scale what features are charged (default: 1)",
    },
    "max_order": {
        "type": whole(1),
        "help": "additive: the most features in a term; 1 rules out interactions",
    },
    "exposure": {
        "type": column,
        "metavar": "COL",
        "help": "for counts: the column that their mean is proportional to",
    },
    "var_weights": {
        "type": column,
        "metavar": "COL",
        "help": "for a quantity or counts: the column of each row's precision",
    },
    "clusters": {
        "type": column,
        "metavar": "COL",
        "help": "for a model: the column that says which rows belong together",
    },
    "discretize": {
        "choices": MODES,
        "metavar": "HOW",
        "help": "how numbers become levels: mean, quantile, uniform, supervised (cut "
        "where the classes part), none, or auto (the default: supervised under bayes "
        "and cfs, else mean, but up to 10 whole numbers are kept)",
    },
    "bins": {"type": whole(2), "help": "levels for quantile and uniform (default: 3)"},
    "target_bins": {
        "type": whole(2),
        "help": "cut a numeric target into N classes of about equal size",
    },
    "min_nonzero": {
        "type": whole(0),
        "help": "leave out columns with fewer non-zero values",
    },
    "method": {
        "choices": tuple(METHODS),
        "metavar": "NAME",
        "help": f"one of {', '.join(METHODS)}; the default, auto, proves its answer",
    },
    "min_features": {"type": whole(0), "help": "the fewest features in a subset"},
    "max_features": {"type": whole(0), "help": "the most features in a subset"},
    "required": {
        "type": column,
        "nargs": "+",
        "action": "extend",
        "metavar": "COL",
        "help": "features that every subset has, such as covariates; here and in "
        "--groups, a position counts features only",
    },
    "groups": {
        "type": column,
        "nargs": "+",
        "action": "append",
        "metavar": "COL",
        "help": "features that enter or leave together; repeat for each group",
    },
    "top_k": {
        "type": whole(1, "ties"),
        "help": "keep the N best subsets, or 'ties' for all of least cost",
    },
    "time_limit": {
        "type": number(0),
        "metavar": "SECONDS",
        "help": "'inf' runs to the end (default: a budget of work of about 20 s)",
    },
    "max_evaluations": {"type": whole(1), "help": "stop after computing N costs"},
    "stop_at": {
        "type": number(),
        "metavar": "COST",
        "help": "stop once a cost is at or below this",
    },
    "direction": {
        "type": number(0, 1, "adaptive"),
        "metavar": "P",
        "help": "U-curve methods: the chance of going down-up (default: adaptive)",
    },
    "max_failures": {
        "type": whole(1),
        "help": "U-curve methods: leave a subset after N costlier neighbours in a row",
    },
    "delta": {
        "type": whole(0),
        "help": "sffs and sbfs: go N features past the best subset (default: 3)",
    },
    "n_jobs": {
        "type": whole(),
        "default": -1,
        "help": "threads (default: -1, all cores)",
    },
    "random_state": {"type": whole(0), "help": "the random seed (default: 0)"},
    "checkpoint": {
        "metavar": "FILE",
        "help": "save the proof in this file, and resume from it",
    },
    "executor": {
        "metavar": "ADDRESS",
        "help": "run on the Dask cluster that has this scheduler",
    },
    "progress": {
        "action": _Progress,
        "metavar": None,
        "default": True,
        "help": "show progress on standard error (default: if that is a terminal)",
    },
}
_SPELLINGS = {"n_jobs": "jobs", "random_state": "seed", "executor": "scheduler"}

# Messages name options as Python does. One that is also a plain word is meant only as
# the subject of a message, or with a value.
_OPTIONS = "|".join([*_FLAGS, "lag", "levels", "permutations", "targets", "top"])
_COMPOUNDS = "|".join(option for option in (*_FLAGS, "include_x") if "_" in option)
_OPTION_OR_QUOTE = re.compile(
    rf"(?<![^ (])(?P<set>{_OPTIONS})=(?:(?P<quote>[\"'])(?P<word>[\w-]+)(?P=quote))?"
    rf"|(?P<named>^(?:{_OPTIONS})(?= must | names )|(?<![^ (])(?:{_COMPOUNDS})\b)"
    r"""|(?<!\w)'(?:\\.|[^'])*'|"(?:\\.|[^"])*\""""
)
# `read_dataset` says this in the command's own terms.
_POSITION_WARNING = r"\d+ in \w+ is a position"


def flag_of(option: str) -> str:
    return "--" + _SPELLINGS.get(option, option).replace("_", "-")


def add_search_flags(
    parser: argparse.ArgumentParser,
    *,
    only: Collection[str] = tuple(_FLAGS),
    without: Collection[str] = (),
    title: str = "the search",
) -> None:
    """Add flags for the options of `search`, which are named as in Python."""
    group = parser.add_argument_group(title)
    if "discretize" in without:  # a command that makes its own table has its classes
        without = (*without, "target_bins", *SIDES)
    for option, settings in _FLAGS.items():
        if option in only and option not in without:
            settings = {"metavar": "N", **settings}
            if settings["metavar"] is None:
                del settings["metavar"]
            group.add_argument(flag_of(option), dest=option, **settings)


@contextlib.contextmanager
def search_options(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The flags as keyword arguments, with `--scheduler` connected inside the block.

    Errors and warnings from the block name flags in place of options.
    """
    options = {k: v for k, v in vars(args).items() if k in _FLAGS and v is not None}
    if "progress" in args and "progress_typed" not in args:
        options["progress"] = sys.stderr is not None and sys.stderr.isatty()
    if options.get("n_jobs") == 0:
        raise ValueError("--jobs must not be 0: use 1, or -1 for all cores")
    with contextlib.ExitStack() as stack:
        stack.enter_context(_warnings_with_flags())
        if "executor" in options:
            options["executor"] = stack.enter_context(_connect(options["executor"]))
        try:
            yield options
        except ReadError:  # names flags already, and starts with the user's path
            raise
        except ValueError as error:
            raise ValueError(with_flags(str(error))) from error


def with_flags(message: str) -> str:
    """An error, warning or note, with `cost="bayes"` as `--cost bayes` and so on."""
    return _OPTION_OR_QUOTE.sub(_as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    """Quoted text is the user's own, and stays."""
    if match["set"]:
        return f"{flag_of(match['set'])} {match['word'] or ''}"
    return flag_of(match["named"]) if match["named"] else match[0]


@contextlib.contextmanager
def _warnings_with_flags() -> Iterator[None]:
    show = warnings.showwarning

    def show_with_flags(message: Warning | str, *details: Any, **more: Any) -> None:
        show(with_flags(str(message)), *details, **more)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _POSITION_WARNING)
        warnings.showwarning = show_with_flags
        yield


def _connect(address: str) -> Any:
    distributed = require("distributed", "dask")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS)
    except OSError:
        raise ValueError(
            f"--scheduler: no Dask scheduler answered at {address} "
            f"within {_CONNECT_SECONDS} s"
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise ValueError(f"--scheduler {address}: {error}") from None
