"""`ucurve average`: the probability that each column of a file matters."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import ucurve

from ..._costs import MODEL_COSTS
from ..._display.effects import effects_figure
from ..._display.figure import save_figure
from ..._display.html import MOST_PANELS
from ..._utils.files import write_atomically, write_csv
from .._console import INTERRUPTED, json_text, say, say_json
from .._parser import Subparsers, add_command
from .._paths import add_output_flags, check_outputs, check_plot, check_suffix
from .._reader_flags import add_reader_flags, read_dataset
from .._search_flags import add_search_flags, search_options, with_flags
from .._values import number, whole

if TYPE_CHECKING:
    from ..._average import Average
    from ..._display.probabilities import Listing

_OPTIONS = (
    *("task", "max_order", "max_features", "required", "groups", "time_limit"),
    *("exposure", "var_weights", "clusters"),
    *("n_jobs", "random_state", "executor", "progress"),
)

_EXAMPLES = """\
  ucurve average plants.csv
      which columns matter for the last one, and how surely?
  ucurve average plants.csv --target height --required age --fdr 0.05
      adjust for age, and expect at most one false finding in twenty
  ucurve average plants.csv --output model.json
      save the averaged model, for ucurve predict
"""


def add_parser(subparsers: Subparsers) -> None:
    parser = add_command(
        subparsers,
        "average",
        run,
        summary="give each column its probability of mattering",
        examples=_EXAMPLES,
        usage="FILE [options]",
    )
    parser.add_argument("file", metavar="FILE", help="a table; - is standard input")
    add = parser.add_argument_group("the result").add_argument
    add(
        "--fdr",
        type=number(0, 1),
        default=0.1,
        metavar="RATE",
        help="the share of findings that may be expected to be false (default: 0.1)",
    )
    add(
        "--cost",
        choices=MODEL_COSTS,
        metavar="NAME",
        help="additive (the default), or the weights of linear models by bic, aic or "
        "aicc, which promise no rate",
    )
    add(
        "--folds",
        type=whole(2),
        metavar="N",
        help="score the average and its shortlists on so many held-out folds",
    )
    add_output_flags(add)
    add_reader_flags(parser, event=True)
    add_search_flags(parser, only=_OPTIONS, title="the averaging")


def run(args: argparse.Namespace) -> int:
    outputs = {"--output": args.output, "--plot": args.plot}
    check_outputs(outputs, [args.file, *args.join])
    check_suffix("--output", args.output, (".json", ".csv", ".html"))
    check_plot(args.plot)
    with search_options(args) as options:
        data = read_dataset(args.file, args, for_model=True)
        options["sample_weight"] = data.sample_weight
        found = ucurve.average(data.X, data.y, folds=args.folds, **options)
    listing = found._listing(args.fdr, data.target)
    listing = listing._replace(notes=tuple(map(with_flags, listing.notes)))
    try:
        if args.json:
            say_json(found.to_dict())
        else:
            say(*listing.lines())
    finally:
        _save(found, listing, data.target, args)
    return INTERRUPTED if found.stop_reason == "interrupt" else 0


def _save(
    found: Average, listing: Listing, target: str | None, args: argparse.Namespace
) -> None:
    name = (args.output or "").lower()
    if name.endswith(".csv"):
        write_csv(args.output, _rows(found, args.fdr))
    elif name.endswith(".html"):
        effects = partial(effects_figure, found, MOST_PANELS, target)
        page = listing.page(effects if found.terms else None, found.settings)
        write_atomically(args.output, page.encode())
    elif name:
        write_atomically(args.output, json_text(found.to_dict()).encode())
    if args.plot is not None:
        save_figure(listing.figure(), args.plot)


def _rows(found: Average, fdr: float) -> Iterator[list[object]]:
    """One for each column, with the rank and probability of its finding, if any."""
    yield ["feature", "name", "probability", "finding", "finding_probability"]
    findings = {
        j: [rank, each.probability]
        for rank, each in enumerate(found.findings(fdr), 1)
        for j in each.features
    }
    for j, (name, p) in enumerate(found.probability.items()):
        yield [j, name, "" if math.isnan(p) else p, *findings.get(j, ["", ""])]
