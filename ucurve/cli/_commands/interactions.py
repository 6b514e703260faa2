"""`ucurve interactions`: the pairs of columns in a file that interact."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import ucurve

from ..._utils.files import write_atomically, write_csv
from .._console import INTERRUPTED, json_text, say, say_json
from .._parser import Subparsers, add_command
from .._paths import check_outputs, check_suffix
from .._reader_flags import add_reader_flags, read_dataset
from .._search_flags import add_search_flags, search_options, with_flags
from .._values import column, number, whole

if TYPE_CHECKING:
    from ..._interactions import Interactions

_EXAMPLES = """\
  ucurve interactions study.bed
      which pairs of variants interact?
  ucurve interactions study.bed --join pcs.txt --covariates SEX PC1 PC2
      adjust for the .fam's sex, and for two columns of another file
  ucurve interactions plants.csv --target height --top 10 --output pairs.csv
      save the ten best pairs for a quantity
  ucurve interactions genome.bed --checkpoint genome.ckpt
      after Ctrl-C the same command resumes the screen

All pairs are screened, and the leaders are tested against their two main effects.
The screen is not a proof.
"""


def add_parser(subparsers: Subparsers) -> None:
    parser = add_command(
        subparsers,
        "interactions",
        run,
        summary="rank the pairs of columns that interact, with p-values",
        examples=_EXAMPLES,
        usage="FILE [options]",
    )
    parser.add_argument(
        "file", metavar="FILE", help="PLINK's .bed, or any table; - is standard input"
    )
    add = parser.add_argument_group("the test").add_argument
    add(
        "--covariates",
        type=column,
        nargs="+",
        action="extend",
        default=[],
        metavar="COL",
        help="adjust for these columns, which may be joined ones or PLINK's SEX",
    )
    add(
        "--task",
        choices=("auto", "regression", "classification"),
        metavar="KIND",
        help="regression, classification, or auto (the default: a target with "
        "fractions or over 20 values is a quantity)",
    )
    add(
        "--bins",
        type=whole(2),
        metavar="N",
        help="levels for a column of over 10 different numbers (default: 3)",
    )
    add(
        "--include-x",
        action="store_true",
        help="pair the variants on X too, adjusted for the .fam's sex",
    )
    add(
        "--time-limit",
        type=number(0),
        metavar="SECONDS",
        help="stop the screen early (default: screen all pairs)",
    )
    add = parser.add_argument_group("the result").add_argument
    add("--top", type=whole(1), default=100, metavar="N", help="pairs (default: 100)")
    add("--json", action="store_true", help="print JSON instead of the table")
    add("--output", metavar="FILE", help="also save it as .json or .csv")
    add_reader_flags(parser)
    shared = ("n_jobs", "checkpoint", "executor", "progress")
    add_search_flags(parser, only=shared, title="the screen")


def run(args: argparse.Namespace) -> int:
    outputs = {"--output": args.output, "--checkpoint": args.checkpoint}
    check_outputs(outputs, [args.file, *args.join])
    check_suffix("--output", args.output, (".json", ".csv"))
    with search_options(args) as options:
        data = read_dataset(args.file, args, for_model=True)
        if data.sample_weight is not None:
            raise ValueError(
                "the file has weights or counts, which this test cannot use"
            )
        options |= {"top": args.top, "include_x": args.include_x}
        covariates = getattr(data, "covariates", None)
        found = ucurve.interactions(data.X, data.y, covariates=covariates, **options)
    try:
        if args.json:
            say_json(found.to_dict())
        else:
            notes = tuple(map(with_flags, found.notes))
            say(*str(replace(found, notes=notes)).split("\n"))
    finally:
        if args.output is not None and args.output.lower().endswith(".csv"):
            write_csv(args.output, _rows(found))
        elif args.output is not None:
            write_atomically(args.output, json_text(found.to_dict()).encode())
    return INTERRUPTED if found.stop_reason == "interrupt" else 0


def _rows(found: Interactions) -> Iterator[list[object]]:
    """An echo follows its leader, and has the same rank."""
    parts = ("feature", "name", "chromosome", "position")
    numbers = ("statistic", "df", "p_value", "adjusted_p")
    remarks = ("adjusted_for", "flags")
    columns = [f"{part}_{side}" for side in (1, 2) for part in parts]
    yield ["rank", "echo", *columns, *numbers, "tested", "status", *remarks]
    for rank, leader in enumerate(found.pairs, 1):
        for pair in (leader, *leader.echoes):
            fields = pair.features, pair.names, pair.chromosomes, pair.positions
            yield [
                rank,
                int(pair is not leader),
                *(each[side] for side in (0, 1) for each in fields),
                *(getattr(pair, name) for name in numbers),
                found.tested,
                found.status,
                *("; ".join(getattr(pair, name)) for name in remarks),
            ]
