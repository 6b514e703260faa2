"""`ucurve network`: infer a gene network from time courses."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from ..._display.figure import save_figure
from ..._display.wording import subset_text
from ..._utils.text import counted, printable
from .._console import note, say, say_json
from .._parser import Subparsers, add_command
from .._paths import check_outputs, check_plot, check_suffix
from .._reader_flags import add_reader_flags, read_options
from .._search_flags import add_search_flags, search_options
from .._values import column, number, whole

if TYPE_CHECKING:
    from ..._result import Result
    from ...genes import Network

_EXAMPLES = """\
  ucurve network course.csv --max-features 3 --output edges.csv --plot network.png
  ucurve network first.csv second.csv --genes-in rows --targets CLN2 CLB2

A file holds one series, or several that blank lines or a series column divide.
Limits apply to each target. With more than a few dozen genes, set --max-features.
"""
_SHOWN_TIES = 3
_SHOWN_EDGES = 20


def add_parser(subparsers: Subparsers) -> None:
    parser = add_command(
        subparsers,
        "network",
        run,
        summary="find which genes predict which in time courses of expression",
        examples=_EXAMPLES,
        usage="FILE [FILE ...] [options]",
    )
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a table of expression values")
    add(
        "--genes-in",
        choices=("rows", "columns"),
        help="where the genes are (default: worked out from the labels)",
    )
    add(
        "--targets",
        type=column,
        nargs="+",
        action="extend",
        metavar="GENE",
        help="the genes to predict, by name or position among genes (default: all)",
    )
    add(
        "--levels",
        type=whole(2),
        default=3,
        metavar="N",
        help="quantize to 2 or 3 levels (default: 3)",
    )
    add(
        "--lag",
        type=whole(1),
        default=1,
        metavar="N",
        help="time points from predictor to target (default: 1)",
    )
    add(
        "--output",
        metavar="FILE",
        help="write the edges as .csv, .tsv or .graphml, or the whole network as .json",
    )
    add("--plot", metavar="FILE", help="draw the strongest edges")
    add(
        "--min-score",
        type=number(0, 1),
        metavar="P",
        help="leave out weaker edges (default: 0 for --output, 0.5 for --plot)",
    )
    add("--json", action="store_true", help="print all predictors and edges as JSON")
    add_search_flags(
        parser, without=("discretize", "bins", "min_nonzero", "checkpoint")
    )
    add_reader_flags(parser, target=False)


def run(args: argparse.Namespace) -> None:
    from ..._genes.files import load_series
    from ..._genes.network import SUFFIXES
    from ...genes import infer_network

    check_plot(args.plot)
    check_suffix("--output", args.output, SUFFIXES)
    check_outputs({"--output": args.output, "--plot": args.plot}, args.files)
    series = load_series(
        args.files, args.genes_in, read_options(args), lambda s: note(f"note: {s}")
    )
    with search_options(args) as options:
        network = infer_network(
            series, targets=args.targets, levels=args.levels, lag=args.lag, **options
        )
    if args.json:
        say_json(network.to_dict())
    else:
        points = counted(sum(map(len, series)), "time point")
        say(f"{counted(len(network.names), 'gene')}, {points} in {len(series)} series")
        _report(network, args.cost, args.min_score or 0)
    threshold = {} if args.min_score is None else {"min_score": args.min_score}
    if args.output is not None:
        network.save(args.output, **threshold)
    if args.plot is not None:
        save_figure(network.plot(**threshold), args.plot)


def _report(network: Network, cost: str | None, min_score: float) -> None:
    label = {name: printable(name, 30) for name in network.names}
    results = network.predictors.values()
    rows = [("target", "cost", "status", "best predictors")] + [
        (label[name], f"{result.cost:.4f}", result.status, _best(result))
        for name, result in network.predictors.items()
    ]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    say("", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))
    if stopped := sum(r.status == "stopped" for r in results):
        say(f"{counted(stopped, 'target')} stopped early: better predictors may exist.")
    idle = sum(min(r.evidence, default=0) < 0 for r in results)
    if idle and cost not in ("bayes", "additive"):
        say(
            f"For {counted(idle, 'target')}, some predictors add no evidence. "
            "To choose only those that matter, use --cost additive."
        )
    edges = [edge for edge in network.edges[:_SHOWN_EDGES] if edge[2] >= min_score]
    say("", f"score  strongest {len(edges)} of {counted(len(network.edges), 'edge')}")
    for regulator, target, score in edges:
        say(f"{score:.3f}  {label[regulator]} -> {label[target]}")


def _best(result: Result) -> str:
    from ..._genes.network import tied_names

    ties = tied_names(result)
    text = " | ".join(subset_text(n, 8) if n else "none" for n in ties[:_SHOWN_TIES])
    if len(ties) == 1:
        return text
    return f"{text}  ({'over ' * result.truncated}{len(ties):,} tie)"
