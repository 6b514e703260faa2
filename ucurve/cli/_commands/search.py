"""`ucurve search`: the best columns of a table in a file."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import numpy as np

import ucurve

from ..._costs import MODEL_COSTS
from ..._diagnostics.stability import resampled
from ..._display.effects import effects_figure
from ..._display.figure import save_figure
from ..._methods import METHODS
from ..._options import Options
from ..._search.dispatch import prepare_for, search_table
from ..._search.repeats import repeat_count, seeded_options
from ..._table import Encoding
from ..._table.encoding import SIDES
from ..._utils.files import write_atomically, write_csv
from ..._utils.text import counted, duration
from .._console import INTERRUPTED, json_text, note, say, say_json
from .._parser import Subparsers, add_command
from .._paths import add_output_flags, check_outputs, check_plot, check_suffix
from .._reader_flags import add_reader_flags, read_dataset
from .._report import Findings, as_dict, as_html, as_lines, as_rows
from .._search_flags import add_search_flags, search_options
from .._values import whole

if TYPE_CHECKING:
    from ..._table.dataset import Dataset

_PATIENCE_SECONDS = 30

_EXAMPLES = """\
  ucurve search plants.csv
      which columns predict the last one best?
  ucurve search plants.csv --cost additive
      which columns matter? The target may be a class or a quantity
  ucurve search plants.csv --cost bic --target height --required age
      the best linear model of height, adjusted for age
  ucurve search plants.csv --target species --ignore id date
      predict another column, and leave two out
  ucurve search plants.csv --max-features 3 --top-k 5 --output best.csv
      save the five best subsets of at most three columns
  ucurve search plants.csv --permutations 99
      would shuffled labels do as well?
  ucurve search plants.csv --cost additive --resamples 50 --plot effects.png
      how sure is each pick, and what does it do?
  ucurve search wide.csv --time-limit inf --checkpoint wide.ckpt
      run a long proof to its end; after Ctrl-C the same command resumes it

The default cost is the penalized conditional entropy of the target: 0 if the
columns determine it, and at most 1.
"""


def add_parser(subparsers: Subparsers) -> None:
    parser = add_command(
        subparsers,
        "search",
        run,
        summary="find the columns of a table that predict a target best",
        examples=_EXAMPLES,
        usage="FILE [options]",
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a table such as CSV, xlsx, ARFF or Parquet; - is standard input",
    )
    add = parser.add_argument_group("the result").add_argument
    add_output_flags(add)
    add(
        "--permutations",
        type=whole(1),
        metavar="N",
        help="repeat the search on N shuffles of the target, for a p-value",
    )
    add(
        "--resamples",
        type=whole(1),
        metavar="N",
        help="repeat the search on N halves of the rows, to see how sure each pick is",
    )
    add_reader_flags(parser, event=True)
    add_search_flags(parser)


def run(args: argparse.Namespace) -> int:
    _check(args)
    with search_options(args) as options:
        data = read_dataset(args.file, args, for_model=args.cost in MODEL_COSTS)
        options["sample_weight"] = data.sample_weight
        outcome = _search(data, args.permutations, options)
        if args.resamples and not outcome.interrupted:
            _resample(outcome, data, args.resamples, options)
    try:
        if args.json:
            say_json(as_dict(outcome))
        else:
            say(*as_lines(outcome))
    finally:
        _save(outcome, args)
    return INTERRUPTED if outcome.interrupted else 0


def _check(args: argparse.Namespace) -> None:
    if args.checkpoint is not None:
        for flag in ("permutations", "resamples"):
            if getattr(args, flag):
                raise ValueError(f"--checkpoint and --{flag} cannot be used together")
        proofs = [name for name, method in METHODS.items() if method.proof]
        if args.method not in (None, *proofs):
            raise ValueError(f"--checkpoint needs --method {' or '.join(proofs)}")
    check_outputs(
        {"--output": args.output, "--plot": args.plot, "--checkpoint": args.checkpoint},
        [args.file, *args.join],
    )
    check_suffix("--output", args.output, (".json", ".csv", ".html"))
    check_plot(args.plot)


def _search(data: Dataset, shuffles: int | None, options: dict[str, Any]) -> Findings:
    # A search of its own, so that Ctrl-C during the shuffles leaves a result.
    result = ucurve.search(data.X, data.y, **options)
    outcome = Findings(
        result=result,
        target=data.target,
        empty_cost=_empty_cost(data, options),
        interrupted=result.stop_reason == "interrupt",
        checkpoint=options.get("checkpoint"),
    )
    if shuffles and not outcome.interrupted:
        if options["progress"] and result.seconds * shuffles > _PATIENCE_SECONDS:
            note(
                f"note: the search took {duration(result.seconds)}; "
                f"repeating it on {counted(shuffles, 'shuffle')}"
            )
        try:
            test = ucurve.permutation_test(
                data.X, data.y, permutations=shuffles, **options
            )
        except KeyboardInterrupt:
            note("warning: the shuffles were interrupted, so there is no p-value")
            outcome.interrupted = True
        else:
            outcome.result, outcome.p_value = test.result, test.p_value
            outcome.null_costs = [float(cost) for cost in test.null_costs]
    return outcome


def _resample(
    outcome: Findings, data: Dataset, count: int, options: dict[str, Any]
) -> None:
    count = repeat_count("--resamples", count)
    checked = seeded_options("search", {**options})
    try:
        outcome.stability = resampled(outcome.result, data.X, data.y, count, *checked)
    except KeyboardInterrupt:
        note("warning: the resamples were interrupted, so there are no shares")
        outcome.interrupted = True


def _empty_cost(data: Dataset, options: dict[str, Any]) -> float | None:
    """The search's constraints may have kept it from evaluating the empty subset.

    A table without columns would get other nuisance parameters, and so another cost.
    """
    if options.get("task") == "counts" or not options.keys().isdisjoint(SIDES):
        return None
    encoding = Encoding(
        sample_weight=data.sample_weight, target_bins=options.get("target_bins")
    )
    own = {name: options[name] for name in ("cost", "task") if name in options}
    only_empty = Options(**own, max_features=0)
    blank = np.zeros((len(data.y), 1), np.uint8)
    table = prepare_for(blank, data.y, only_empty, encoding, warn=False)
    return search_table(table, only_empty, explain=False).cost


def _save(outcome: Findings, args: argparse.Namespace) -> None:
    if args.output is not None:
        if args.output.lower().endswith(".csv"):
            write_csv(args.output, as_rows(outcome))
        elif args.output.lower().endswith(".html"):
            write_atomically(args.output, as_html(outcome).encode())
        else:
            write_atomically(args.output, json_text(as_dict(outcome)).encode())
    if args.plot is not None:
        if outcome.result.terms:
            figure = effects_figure(outcome.result, target=outcome.target)
        else:
            figure = ucurve.plot.overview(outcome.result)
        save_figure(figure, args.plot)
