"""`ucurve predict`: apply a saved model to the rows of a file."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._result import Result
from ..._utils.files import csv_text, read_json, write_csv
from ..._utils.text import names_text
from .._console import show_notes, write
from .._parser import Subparsers, add_command
from .._paths import check_outputs, check_suffix
from .._reader_flags import add_reader_flags, read_options
from .._search_flags import with_flags
from .._values import number

if TYPE_CHECKING:
    from ..._io.typed import Columns
    from ..._result.model.record import FittedModel

_MOST_BYTES = 1 << 30

_EXAMPLES = """\
  ucurve search plants.csv --cost additive --output model.json
  ucurve predict model.json new.csv
      print a prediction for each row
  ucurve predict model.json new.csv --keep id --output scores.csv
      save them, each beside its row's ID

Columns are matched by name, and those that the model does not use are ignored.
"""


def add_parser(subparsers: Subparsers) -> None:
    parser = add_command(
        subparsers,
        "predict",
        run,
        summary="apply a saved model to new rows",
        examples=_EXAMPLES,
        usage="MODEL FILE [options]",
    )
    add = parser.add_argument
    add("model", metavar="MODEL", help="a .json file from ucurve search or average")
    add("file", metavar="FILE", help="a table of new rows; - is standard input")
    add("--output", metavar="FILE", help="save the .csv instead of printing it")
    add(
        "--keep",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="columns to copy to the output, such as an ID",
    )
    add(
        "--exposure",
        type=_number_or_name,
        metavar="NAME",
        help="for counts: the column of exposures, or a number (default: as fitted)",
    )
    add(
        "--times",
        nargs="+",
        action="extend",
        default=[],
        type=number(0),
        metavar="T",
        help="for survival: add the chance of outlasting each of these times",
    )
    add_reader_flags(parser, target=False, samples=True)


def run(args: argparse.Namespace) -> None:
    from ..._io.read import load_columns

    check_outputs({"--output": args.output}, [args.model, args.file, *args.join])
    check_suffix("--output", args.output, (".csv",))
    model = _load(args.model)
    names = {each.name for each in model.inputs}
    if isinstance(args.exposure, str):
        names.add(args.exposure)
    elif model.exposure:
        names.add(model.exposure.name)
    X, columns = load_columns(
        args.file, read_options(args), names, args.join, args.keep
    )
    show_notes(args.file, columns.notes)
    table = _kept(columns, args.keep)
    predictor = model.predictor(X)
    table.append(
        ("prediction", model.predictions(X, args.exposure, predictor).tolist())
    )
    if args.times:
        chances = model.survival(X, args.times).T.tolist()
        table += zip(map("survival at {:g}".format, args.times), chances, strict=True)
    if model.link.labels:
        shares = model.link.probabilities(predictor).T.tolist()
        table += zip(
            map("probability of {}".format, model.link.labels), shares, strict=True
        )
    header, cells = zip(*table, strict=True)
    rows = [header, *zip(*cells, strict=True)]
    if args.output is None:
        write(csv_text(rows))
    else:
        write_csv(args.output, rows)


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _load(path: str) -> FittedModel:
    from ..._average.result import Average, is_average

    try:
        data = read_json(path, _MOST_BYTES)
        return (Average if is_average(data) else Result).from_dict(data)._fitted()
    except ValueError as error:
        raise ValueError(f"{path}: {with_flags(str(error))}") from None


def _kept(columns: Columns, names: list[str]) -> list[tuple[str, list[Any]]]:
    """The file's row labels, if it has any, and the columns to keep."""
    from ..._io.typed import as_text

    if lacking := [name for name in names if name not in columns.names]:
        raise ValueError(f"--keep: no column is called {names_text(lacking)}")
    table = [("row", list[Any](columns.row_labels))] if columns.row_labels else []
    for name in names:
        values = columns.column(columns.all_names.index(name))
        if values.dtype != object:  # numbers stay numbers, and a gap is an empty cell
            whole = [int(x) if x.is_integer() else x for x in values.tolist()]
            values = np.where(np.isnan(values), np.array(None), np.array(whole, object))
        else:
            values = as_text(values)
        table.append((name, values.tolist()))
    return table
