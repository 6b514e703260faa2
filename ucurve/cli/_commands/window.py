"""`ucurve window`: design an image operator from pairs of pictures."""

from __future__ import annotations

import argparse
import re
from typing import TYPE_CHECKING

from ..._display.figure import save_figure
from ..._utils.text import counted, duration
from .._console import say, say_json
from .._parser import Subparsers, add_command
from .._paths import check_outputs, check_plot
from .._search_flags import add_search_flags, search_options

if TYPE_CHECKING:
    from ...morphology import WOperator

_EXAMPLES = """\
  ucurve window noisy.png clean.png --output filter.json
  ucurve window a.png a-edges.png b.png b-edges.png --window 5x5 --plot edges.png

The features are the rectangle's pixels: r0c0 (or 0), r0c1 (or 1), and so on.
"""


def add_parser(subparsers: Subparsers) -> None:
    parser = add_command(
        subparsers,
        "window",
        run,
        summary="learn an operator and its window from black-and-white pictures",
        examples=_EXAMPLES,
        usage="INPUT WANTED [INPUT WANTED ...] [options]",
    )
    add = parser.add_argument
    add(
        "images",
        nargs="+",
        metavar="INPUT WANTED",
        help="a picture, and what the operator should make of it",
    )
    add(
        "--window",
        type=_rectangle,
        default=(4, 4),
        metavar="HxW",
        help="the rectangle from which to choose pixels (default: 4x4)",
    )
    add("--output", metavar="FILE", help="save the operator, for ucurve apply")
    add("--plot", metavar="FILE", help="draw the window at work on the first pair")
    add("--json", action="store_true", help="print the search's result as JSON")
    add_search_flags(parser, without=("discretize", "bins", "min_nonzero"))


def run(args: argparse.Namespace) -> None:
    from ...morphology import design_operator

    if len(args.images) % 2:
        raise ValueError(
            f"pictures come in pairs, INPUT WANTED, but {args.images[-1]} is alone"
        )
    check_plot(args.plot)
    check_outputs(
        {"--output": args.output, "--plot": args.plot, "--checkpoint": args.checkpoint},
        args.images,
    )
    inputs, wanted = args.images[::2], args.images[1::2]
    with search_options(args) as options:
        operator = design_operator(inputs, wanted, window=args.window, **options)
    if args.json:
        say_json(operator.result.to_dict())
    else:
        _report(operator)
    if args.output is not None:
        operator.save(args.output)
    if args.plot is not None:
        save_figure(operator.plot(inputs[0], wanted[0]), args.plot)


def _rectangle(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([1-9][0-9]{0,8})[xX×]([1-9][0-9]{0,8})", text)
    if match is None:
        raise argparse.ArgumentTypeError(
            f"expected a height and a width, such as 3x5, not {text!r}"
        )
    return int(match[1]), int(match[2])


def _report(operator: WOperator) -> None:
    result = operator.result
    height, width = operator.window.shape
    cells = [[" # " if read else " . " for read in row] for row in operator.window]
    cells[height // 2][width // 2] = f"[{cells[height // 2][width // 2].strip()}]"
    status = result.status
    if result.stop_reason:
        status += f" ({result.stop_reason}): a better window may exist"
    say(
        f"Window: {len(result.features)} of {height}x{width} pixels "
        "(# is read, [ ] is the origin)",
        *("  " + "".join(row).rstrip() for row in cells),
        f"Cost:   {result.cost:.6f} ({result.cost_name})",
        f"Status: {status}",
        f"Search: {counted(result.evaluations, 'evaluation')} "
        f"in {duration(result.seconds)}",
        *(f"Note:   {each}" for each in result.notes),
    )
    if len(result.solutions) > 1:
        say("Kept windows:")
        say(*(f"  {s.cost:.6f}  {' '.join(s.names)}" for s in result.solutions))
