"""`ucurve diagnose`: is the cost U-shaped on this table?"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from ..._display.figure import save_figure
from ..._utils.text import counted
from .._console import say, say_json
from .._parser import Subparsers, add_command
from .._paths import check_outputs, check_plot
from .._reader_flags import add_reader_flags, read_dataset
from .._search_flags import add_search_flags, search_options
from .._values import whole

if TYPE_CHECKING:
    from ...diagnostics import Diagnosis

_FORMAT_VERSION = 1

_EXAMPLES = """\
  ucurve diagnose plants.csv
  ucurve diagnose plants.csv --target species --chains 10000 --plot chains.png

A chain adds the features one by one, in a random order. It oscillates if its
cost rises and later falls.
"""


def add_parser(subparsers: Subparsers) -> None:
    parser = add_command(
        subparsers,
        "diagnose",
        run,
        summary="check whether the cost is U-shaped on a table",
        examples=_EXAMPLES,
        usage="FILE [options]",
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="CSV, TSV, xlsx or ARFF; - is standard input")
    add(
        "--chains",
        type=whole(1),
        default=1000,
        metavar="N",
        help="how many chains to sample (default: 1000)",
    )
    add("--plot", metavar="FILE", help="draw the chains: PNG, SVG or PDF")
    add("--json", action="store_true", help="print the counts as JSON")
    add_reader_flags(parser)
    add_search_flags(
        parser,
        only=("discretize", "bins", "target_bins", "random_state"),
        title="the sample",
    )


def run(args: argparse.Namespace) -> None:
    from ..._search.penalized_entropy import PenalizedEntropy
    from ...diagnostics import diagnose

    check_plot(args.plot)
    check_outputs({"--plot": args.plot}, [args.file, *args.join])
    data = read_dataset(args.file, args)
    with search_options(args) as options:
        seed = options.pop("random_state", 0)
        cost = PenalizedEntropy(
            data.X, data.y, sample_weight=data.sample_weight, **options
        )
    found = diagnose(cost, len(data.names), chains=args.chains, random_state=seed)
    if args.json:
        say_json(
            {
                "version": _FORMAT_VERSION,
                "n_features": len(data.names),
                "chains": args.chains,
                "oscillating_chains": int(found.oscillates.sum()),
                "oscillating": found.oscillating,
            }
        )
    else:
        _report(found)
    if args.plot is not None:
        save_figure(found.plot(), args.plot)


def _report(found: Diagnosis) -> None:
    chains, features = found.orders.shape
    say(
        f"Sampled:     {counted(chains, 'chain')} over {counted(features, 'feature')}",
        f"Oscillating: {found.oscillates.sum():,} ({found.oscillating:.1%})",
    )
    if found.oscillating:
        say(
            "The cost is not U-shaped, so the U-curve methods can miss its minimum.",
            "The default method of ucurve search does not depend on the shape.",
        )
    else:
        say("Every sampled chain is U-shaped. Others may not be: this is no proof.")
