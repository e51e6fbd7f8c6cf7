"""A table with one edge a row."""

import re
from functools import cache
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from mcengine.errors import InputError
from mcengine.networks.columns import Columns, choose_columns
from mcengine.networks.heading import split_heading
from mcengine.networks.labels import appearance
from mcengine.networks.network import Listing
from mcengine.networks.options import Options
from mcengine.networks.table import Table
from mcengine.networks.weights import parse_weights
from mcengine.networks.wording import counted, quoted

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+\w+[\s,;]*")
_DECLARED_EDGES = re.compile(r"#\s*Nodes: \d+ Edges: (\d{1,12})|% (\d{1,12}) \d+ \d+")


def read_edge_list(table: Table, options: Options) -> Listing:
    if table.filled.max() < 2:
        raise InputError(
            f"{table.show(0)} has one cell, as does every row, but an edge needs two nodes. "
            "If something else parts them, name it with --separator."
        )
    notes: list[str] = []
    header, body = split_heading(table, options, notes)
    if header is not None and _has_row_names(header, body, options):
        notes.append("The header is one name short: the first column is taken for row names.")
        header = ["", *header]
    width = max(len(header or ()), body.usual_width, 2)
    names = [*(header or ()), *[""] * (width - len(header or ()))]
    columns = Columns(names, cache(body.column), body.margin)
    konect = _KONECT.fullmatch(table.comments[0].strip()) if table.comments else None
    notes.append(f"{counted(len(body), 'row')} {'below a' if header else 'and no'} header.")
    source, target, weight = choose_columns(columns, options, notes, third_is_weight=bool(konect))
    _check_widths(body, header, max(source, target, weight or 0), options)

    alone = _nodes_alone(body, columns, source, target, weight)
    nodes = body[alone].column(source)
    if nodes:
        notes.append(
            f"Check: {counted(len(nodes), 'row')} without a target taken for nodes without edges, "
            f"such as {body.show(int(alone.argmax()))}."
        )
        body = body[~alone]
        columns = Columns(names, cache(body.column), body.margin)
    notes += _declared_size(table.comments, len(body))
    ends = [columns.cells(source), columns.cells(target)]
    if konect and konect[1] == "bip":
        notes.append("Two-mode: each side has its own numbers, so they are named L1... and R1...")
        ends = [[side + label for label in end] for side, end in zip("LR", ends, strict=True)]
    weights = None
    if weight is not None:
        cells = columns.cells(weight)
        weights = parse_weights(cells, body.place, options, usual_decimal=body.usual_decimal)
    kind = "KONECT edge list" if konect else f"Edge list, {table.separated}"
    listing = Listing.of_labels(ends[0], ends[1], weights, kind, nodes)
    listing.notes, listing.place = notes, body.place
    check_ends(listing, guessed=options.source_column is None and width > 2)
    return listing


def _has_row_names(header: list[str], body: Table, options: Options) -> bool:
    """R gives each row a name of its own, and leaves that column out of the header."""
    if not header[0] or body.usual_width != len(header) + 1 or body.filled.min() <= len(header):
        return False
    names = set(body.column(0))
    if len(names) < len(body):
        return False
    nodes = {*body.column(1), *body.column(2)}
    if all(map(str.isdecimal, names)):
        # Row numbers outnumber the nodes of any network but a very sparse one.
        if names.isdisjoint(nodes) or len(names) > len(nodes) or header[0] == "V1":
            return True
    elif not names.isdisjoint(nodes):
        return False
    if (options.source_column or "").isdecimal():
        return "1" not in (options.source_column, options.target_column)
    raise InputError(
        f"{body.show(0)} and the rows below have one cell more than the header, so either the "
        "first column (R's row names) or the last lacks a name. Add it to the header, or give "
        "--source-column and --target-column as numbers."
    )


def _nodes_alone(
    body: Table, columns: Columns, source: int, target: int, weight: int | None
) -> NDArray[np.bool_]:
    """Find rows such as ``Ann,`` that name a node with no edges. Any other gap is an error."""
    sources, targets = columns.cells(source), columns.cells(target)
    if "" not in sources and "" not in targets:
        return np.zeros(len(body), np.bool_)
    gaps: NDArray[np.bool_] = (body.array(source) == "") | (body.array(target) == "")
    linked = {"", *body[~gaps].column(source), *body[~gaps].column(target)}
    for row in np.flatnonzero(gaps).tolist():
        weighed = weight is not None and columns.cells(weight)[row]
        if sources[row] in linked or weighed or body.widths[row] <= target or gaps.all():
            column = columns.title(target if sources[row] else source)
            raise InputError(
                f"{body.show(row)} has no node in {column}. "
                "Complete or remove the row; if it is a title, use --skip-rows."
            )
    return gaps


def _declared_size(comments: tuple[str, ...], rows: int) -> list[str]:
    """SNAP and KONECT state their size, which shows a download that was cut short."""
    for comment in comments:
        match = _DECLARED_EDGES.fullmatch(comment.strip())
        if match and (declared := int(match[1] or match[2])) not in (rows, rows / 2, rows * 2):
            return [f"Check: a comment declares {declared:,} edges, and {rows:,} are listed."]
    return []


def check_ends(listing: Listing, *, guessed: bool) -> None:
    """Catch columns that are not two ends of edges among one set of nodes."""
    if guessed and set(listing.labels) == {"0", "1"} and listing.sources.size > 3:
        raise InputError(
            "the first columns hold only 0 and 1, as in a matrix, but the table is not square. An "
            "adjacency matrix has a row and a column for each node; if this is an edge list, give "
            "--source-column and --target-column."
        )
    ends = listing.sources, listing.targets
    sides = [np.bincount(end, minlength=len(listing.labels)) > 0 for end in ends]
    if (sides[0] & sides[1]).any():
        return
    sources, targets = (list(compress(listing.labels, side.tolist())) for side in sides)
    for whole, other in ((sources, targets), (targets, sources)):
        floats = {appearance(label): label for label in other if not label.isdigit()}
        twins = [label for label in whole if label in floats]
        if twins and len(floats) == len(other) and all(map(str.isdigit, whole)):
            raise InputError(
                f"one column writes a node as {quoted(twins[0])} and the other as "
                f"{quoted(floats[twins[0]])}. Labels are text, so write both columns alike."
            )
    if listing.sources.size >= 10:
        listing.notes.append(
            "Check: no node is both a source and a target. If these are two kinds of node, name "
            "the kinds with --groups, or the tests will find only that."
        )


def _check_widths(body: Table, header: list[str] | None, last_used: int, options: Options) -> None:
    """A stray separator shifts the cells after it, which must never pass for other labels."""
    width = body.usual_width
    if header is not None and last_used >= len(header):
        header = None  # the user has numbered a column that the header does not name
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
