"""`ucurve apply`: run a saved operator on a picture."""

from __future__ import annotations

import argparse

from ..._display.figure import save_figure
from .._console import say
from .._parser import Subparsers, add_command
from .._paths import check_outputs, check_plot

_EXAMPLES = """\
  ucurve apply filter.json scan.png --output cleaned.png
  ucurve apply filter.json scan.png --wanted clean.png --plot errors.png
"""


def add_parser(subparsers: Subparsers) -> None:
    add = add_command(
        subparsers,
        "apply",
        run,
        summary="run a saved operator on a black-and-white picture",
        examples=_EXAMPLES,
        usage="OPERATOR IMAGE [options]",
    ).add_argument
    add("operator", metavar="OPERATOR", help="a file saved by ucurve window")
    add("image", metavar="IMAGE", help="the input")
    add("--output", metavar="FILE", help="write the output: PNG, TIFF, BMP, GIF or PBM")
    add("--wanted", metavar="FILE", help="count the pixels that differ from this")
    add("--plot", metavar="FILE", help="draw the window, input, output and errors")


def run(args: argparse.Namespace) -> None:
    from ..._morphology.images import binary_pair, written_format
    from ...morphology import WOperator, read_image, write_image

    if args.output is None and args.wanted is None and args.plot is None:
        raise ValueError("nothing to do: give --output, --wanted or --plot")
    if args.output is not None:
        written_format(args.output)
    check_plot(args.plot)
    check_outputs(
        {"--output": args.output, "--plot": args.plot},
        filter(None, (args.operator, args.image, args.wanted)),
    )
    operator = WOperator.load(args.operator)
    if args.wanted is None:
        image, wanted = read_image(args.image), None
    else:
        image, wanted = binary_pair(("IMAGE", "--wanted"), args.image, args.wanted)
    output = operator.apply(image)
    if args.output is not None:
        write_image(args.output, output)
    for label, other in (("Changed:", image), ("Wrong:  ", wanted)):
        if other is not None:
            differ = output != other
            count = f"{differ.sum():,} of {differ.size:,} pixels"
            say(f"{label} {count} ({differ.mean():.2%})")
    if args.plot is not None:
        save_figure(operator.plot(image, wanted), args.plot)
