"""A table with one edge a row."""

import re
from functools import cache

import numpy as np

from mcengine.errors import InputError
from mcengine.networks.columns import Columns, choose_columns
from mcengine.networks.heading import split_heading
from mcengine.networks.network import Listing
from mcengine.networks.options import Options
from mcengine.networks.table import Table
from mcengine.networks.weights import parse_weights
from mcengine.networks.wording import counted

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+\w+[\s,;]*")


def read_edge_list(table: Table, options: Options) -> Listing:
    if table.filled.max() < 2:
        raise InputError(
            f"{table.show(0)} has one cell, as does every row, but an edge needs two nodes. "
            "If something else parts them, name it with --separator."
        )
    notes: list[str] = []
    header, body = split_heading(table, options, notes)
    if header is not None and _has_row_names(header, body):
        header = ["", *header]
    width = max(len(header or ()), body.usual_width, 2)
    names = [*(header or ()), *[""] * (width - len(header or ()))]
    columns = Columns(names, cache(body.column), body.margin)
    konect = _KONECT.fullmatch(table.comments[0].strip()) if table.comments else None
    notes.append(f"{counted(len(body), 'row')} {'below a' if header else 'and no'} header.")
    source, target, weight = choose_columns(columns, options, notes, third_is_weight=bool(konect))
    _check_widths(body, header, max(source, target, weight or 0), options)

    ends = [columns.cells(source), columns.cells(target)]
    for column, labels in zip((source, target), ends, strict=True):
        if "" in labels:
            raise InputError(
                f"{body.show(labels.index(''))} has no node in {columns.title(column)}. Complete "
                "or remove the row; if it is a title, use --skip-rows."
            )
    if konect and konect[1] == "bip":
        notes.append("Two-mode: each side has its own numbers, so they are named L1... and R1...")
        ends = [[side + label for label in end] for side, end in zip("LR", ends, strict=True)]
    weights = None
    if weight is not None:
        cells = columns.cells(weight)
        weights = parse_weights(cells, body.place, options, usual_decimal=body.usual_decimal)
    kind = "KONECT edge list" if konect else f"Edge list, {table.separated}"
    listing = Listing.of_labels(ends[0], ends[1], weights, kind)
    listing.notes, listing.place = notes, body.place
    return listing


def _has_row_names(header: list[str], body: Table) -> bool:
    """R numbers the rows, and leaves that column out of the header."""
    if not (body.filled == len(header) + 1).all():
        return False
    first = body.column(0)
    if not all(cell.isdecimal() and len(cell) < 10 for cell in first):
        return False
    return bool((np.diff(np.array(list(map(int, first)))) > 0).all()) and len(first) > 2


def _check_widths(body: Table, header: list[str] | None, last_used: int, options: Options) -> None:
    """A stray separator shifts the cells after it, which must never pass for other labels."""
    width = body.usual_width
    if body.separator == " ":
        if header is None and options.weight_column is not None:
            return  # the user has said which columns count, and the rest may be ragged
        # A last column that is not used, such as a date and time, may span several cells.
        if header is not None and (last_used >= len(header) - 1 or width < len(header)):
            width = len(header)
        misfits = body.widths != width
    else:
        if header is not None and (body.filled > len(header)).mean() > 0.5 and last_used >= 2:
            width = len(header)
        misfits = body.filled > max(width, len(header or ()))
    if misfits.any():
        row = int(misfits.argmax())
        raise InputError(
            f"{body.show(row)} has {counted(body.filled[row], 'cell')} where {width} are expected "
            f"in this {body.separated} file. Put double quotes round any label that contains "
            "the separator, or correct the row; --separator and --skip-rows may also help."
        )
