"""The options of `read_table` as flags."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from ._console import show_notes
from ._values import column, whole

if TYPE_CHECKING:
    from .._io.options import ReadOptions
    from .._table.dataset import Dataset

_COLUMNS: dict[str, Any] = {
    "type": column,
    "nargs": "+",
    "action": "extend",
    "metavar": "COL",
}


def add_reader_flags(
    parser: argparse.ArgumentParser,
    *,
    target: bool = True,
    samples: bool = False,
    event: bool = False,
) -> None:
    """Add the flags that settle how a file is read.

    `samples` adds those for a table of observations, and `target` those of classes too.
    """
    add = parser.add_argument_group(
        "reading the file",
        "COL is a name, or a position counted from 0 (name:7 is the column called 7).\n"
        "What is not given is worked out from the file.",
    ).add_argument
    if target:
        add(
            "--target",
            type=column,
            metavar="COL",
            help="the column to predict (default: the file's own, or the last)",
        )
        add(
            "--classes",
            type=whole(2),
            metavar="K",
            help="read the count format: each line ends in K class counts",
        )
        add(
            "--drop-unlabelled",
            "--drop_unlabelled",
            action="store_true",
            help="leave out the rows in which the target is missing",
        )
    if event:
        add(
            "--event",
            type=column,
            metavar="COL",
            help="the column that is 1 for an event and 0 if censored; the target is "
            "then a time",
        )
    if target or samples:
        add(
            "--join",
            action="extend",
            nargs="+",
            default=[],
            metavar="FILE",
            help="add the columns of other files, matched by ID",
        )
        add("--transpose", action="store_true", help="the samples are in columns")
        add("--footer", type=whole(0), metavar="N", help="rows below the table")
        add(
            "--missing",
            nargs="+",
            action="extend",
            metavar="WORD",
            help="more words or numbers that stand for a missing value",
        )
        add("--dates", metavar="ORDER", help="dmy, mdy or ymd, for 01/02/03")
    add("--ignore", **_COLUMNS, help="columns to leave out")
    add("--text", **_COLUMNS, help="columns to keep as categories, as spelled")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1250")
    add("--delimiter", metavar="CHAR", help="one character, 'tab' or 'space'")
    add("--decimal", metavar="CHAR", help="the decimal mark, '.' or ','")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first line names the columns",
    )
    add("--skip", type=whole(0), metavar="N", help="lines above the table")
    add("--sheet", type=column, help="a workbook's sheet, or a zip archive's file")


def read_options(args: argparse.Namespace) -> ReadOptions:
    from .._io.options import ReadOptions

    given = {each.name: getattr(args, each.name, None) for each in fields(ReadOptions)}
    return ReadOptions(**{k: v for k, v in given.items() if v is not None})


def read_dataset(
    path: str, args: argparse.Namespace, *, for_model: bool = False
) -> Dataset:
    """Read a file as the flags say, with the reader's notes on standard error."""
    from .._io.read import load_table

    data = load_table(
        path,
        read_options(args),
        target=args.target,
        classes=args.classes,
        drop_unlabelled=args.drop_unlabelled,
        join=args.join,
        packed=True,
        covariates=getattr(args, "covariates", ()),
        event=getattr(args, "event", None),
        for_model=for_model,
    )
    show_notes(path, data.notes)
    show_notes(path, _numbers_that_are_names(args, data.names))
    return data


def _numbers_that_are_names(
    args: argparse.Namespace, names: Iterable[str]
) -> list[str]:
    given = [args.target]
    for flag in ("ignore", "text", "required"):
        given += getattr(args, flag, None) or ()
    for group in getattr(args, "groups", None) or ():
        given += group
    numbers = {str(key) for key in given if isinstance(key, int)}
    return [
        f"{name} was taken as a position; name:{name} is the column called {name}"
        for name in names
        if name in numbers
    ]
