"""Parse the command line, run a subcommand, and turn its end into an exit status.

A subcommand is a module in `_commands` whose `add_parser` calls `add_command`.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Sequence

from .. import __version__
from .._utils.checks import MissingExtraError
from ._commands import (
    apply,
    average,
    diagnose,
    interactions,
    network,
    predict,
    search,
    window,
)
from ._console import BAD_INPUT, INTERRUPTED, note
from ._parser import Parser

_COMMANDS = (search, average, predict, interactions, diagnose, window, apply, network)

_EXAMPLES = """\
examples:
  ucurve search plants.csv                    predict the last column
  ucurve search plants.csv --target species   predict another one
  ucurve search --help                        more examples, and every flag

exit status: 0 with a result, 2 for bad input, 130 after Ctrl-C
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run `ucurve` with these arguments, and return its exit status.

    Parameters
    ----------
    argv
        The words after `ucurve`. None takes those of the process.

    Returns
    -------
    int
        0 with a result, 2 for bad input, and 130 after Ctrl-C.

    Examples
    --------
    >>> main(["search", "no-such-file.csv"])
    2
    """
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _warning_printer()
            return _run(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        note("interrupted")
        return INTERRUPTED
    except (ValueError, TypeError, OSError, MissingExtraError, MemoryError) as error:
        note(f"error: {_cause(error)}")
        return BAD_INPUT


def build_parser() -> Parser:
    parser = Parser(
        prog="ucurve",
        description="Find the best subset of features, and prove it.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"ucurve {__version__}")
    subparsers = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True
    )
    for command in _COMMANDS:
        command.add_parser(subparsers)
    return parser


def _run(argv: Sequence[str]) -> int:
    parser = build_parser()
    if not argv:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    try:
        args = parser.parse_args(argv)
    except SystemExit as end:  # after --help, --version or a usage error
        return int(end.code or 0)
    return args.run(args) or 0


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, OSError) and error.strerror:
        place = "" if error.filename is None else f"{error.filename}: "
        return place + error.strerror
    return str(error)


def _warning_printer() -> Callable[..., None]:
    """Each distinct warning once, as one line without a source location."""
    shown = set()

    def show(message: Warning | str, *details: object, **more: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            note(f"warning: {message}")

    return show
