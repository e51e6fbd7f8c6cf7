"""Formats that declare how many nodes there are and number them: Matrix Market, DIMACS, Pajek.

scipy.io.mmread is not used because it reads 2.5 as 2 and 1,000 as 1 without a word; networkx
has no DIMACS reader, and its Pajek reader loses the lists of neighbours and unnamed nodes.
"""

import re
from collections.abc import Sequence

import numpy as np

from mcengine.errors import InputError
from mcengine.networks.limits import check_size
from mcengine.networks.network import Indices, Listing
from mcengine.networks.options import Options
from mcengine.networks.separators import split_spaces
from mcengine.networks.table import Table, split_lines, tabulate
from mcengine.networks.weights import parse_weights
from mcengine.networks.wording import counted, quoted

_PAJEK_EDGES = ("edges", "arcs", "edgeslist", "arcslist", "matrix")


def _table(text: str, options: Options, notes: list[str], comment: str) -> Table:
    lines, numbers = split_lines(text, options, notes)
    check_size(text.count(" ") // 4, "cells")  # allows for alignment; the exact count follows
    rows = (
        (position, split_spaces(line))
        for position, line in enumerate(lines)
        if not line.lstrip().startswith(comment)
    )
    table = tabulate(rows, numbers, " ")
    return table[table.filled > 0]


def _sizes(table: Table, first: int, count: int, form: str) -> list[int]:
    cells = table.row(0)[first : first + count] if len(table) else []
    if len(cells) < count or not all(re.fullmatch(r"[0-9]{1,30}", cell) for cell in cells):
        where = table.show(0) if len(table) else "the file"
        raise InputError(f"{where} should give the size of the network, as {quoted(form)}.")
    check_size(int(cells[0]), "nodes")
    return [int(cell) for cell in cells]


def _nodes(cells: Sequence[str], lines: Indices, n: int) -> Indices:
    index = {}
    for cell in dict.fromkeys(cells):
        if not (cell.isdecimal() and len(cell) < 20 and 1 <= int(cell) <= n):
            raise InputError(
                f"line {lines[cells.index(cell)]} has {quoted(cell)} where a node's number, from "
                f"1 to the declared {n:,}, belongs. Correct the line or the declared size."
            )
        index[cell] = int(cell) - 1
    return np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))


def _entries(
    rows: Table, first: int, n: int, weights: list[str] | None, kind: str, options: Options
) -> Listing:
    sources, targets = (_nodes(rows.column(first + end), rows.lines, n) for end in (0, 1))
    values = None
    if weights is not None and not options.ignores_weights:
        values = parse_weights(weights, rows.place, options)
    labels = [str(node + 1) for node in range(n)]
    return Listing(labels, sources, targets, values, kind, place=rows.place)


def _check_count(found: int, declared: int, noun: str) -> None:
    if found != declared:
        raise InputError(
            f"the file declares {declared:,} {noun} but holds {found:,}, so it is cut short or "
            "has been edited. Copy it again, or correct the declared number."
        )


def _check_width(rows: Table, *widths: int) -> None:
    if not (fits := np.isin(rows.widths, widths)).all():
        raise InputError(
            f"{rows.show(int(fits.argmin()))} should have {' or '.join(map(str, widths))} cells, "
            "parted by spaces. Correct the line."
        )


def read_matrix_market(text: str, options: Options) -> Listing:
    banner = re.search(r"(?im)^[ \t]*%+[ \t]*MatrixMarket(.*)", text[:65536])
    declared = banner[1].lower().split() if banner else []
    if (
        len(declared) < 4
        or declared[1] not in ("coordinate", "array")
        or declared[2] not in ("pattern", "integer", "unsigned-integer", "real", "double")
        or declared[3] not in ("general", "symmetric")
    ):
        raise InputError(
            "a Matrix Market network begins like '%%MatrixMarket matrix coordinate integer "
            "general' (or array; pattern or real; symmetric). If this file is a plain list of "
            "edges, give --format edgelist."
        )
    layout, field, symmetry = declared[1:4]
    notes: list[str] = []
    table = _table(text, options, notes, "%")
    sparse = layout == "coordinate"
    n, width, *count = _sizes(table, 0, 2 + sparse, "rows columns" + " entries" * sparse)
    if n != width:
        raise InputError(
            f"the matrix is {n:,} by {width:,}, but an adjacency matrix is square. "
            "Write a two-mode network as an edge list."
        )
    rows, kind = table[1:], f"Matrix Market ({field}, {symmetry})"
    if sparse:
        _check_count(len(rows), count[0], "entries")
        _check_width(rows, 2 if field == "pattern" else 3)
        listing = _entries(
            rows, 0, n, None if field == "pattern" else rows.column(2), kind, options
        )
        listing.notes = notes
        return listing
    _check_count(len(rows), n * n if symmetry == "general" else n * (n + 1) // 2, "entries")
    _check_width(rows, 1)
    values = parse_weights(rows.column(0), rows.place, options)
    ends = np.divmod(np.arange(n * n), n) if symmetry == "general" else np.triu_indices(n)
    edges = np.flatnonzero(values)
    labels = [str(node + 1) for node in range(n)]
    weights = None if options.ignores_weights else values[edges]
    return Listing(labels, ends[1][edges], ends[0][edges], weights, kind, notes)


def read_dimacs(text: str, options: Options) -> Listing:
    notes: list[str] = []
    table = _table(text, options, notes, "c")
    n, declared = _sizes(table, 2, 2, "p edge nodes edges")
    tags = table[1:].array(0)
    is_edge, is_node = (tags == "e") | (tags == "a"), tags == "n"
    if not (known := is_edge | is_node).all():
        raise InputError(
            f"{table.show(int(known.argmin()) + 1)} is not a DIMACS edge, such as 'e 1 2'. "
            "Correct it, or begin it with c to make it a comment."
        )
    if is_node.any():
        notes.append(f"{counted(np.count_nonzero(is_node), 'line')} of node values not used.")
    rows = table[1:][is_edge]
    # Writers disagree on whether an edge that has two directions counts once or twice.
    if len(rows) == 2 * declared or 2 * len(rows) == declared:
        notes.append(f"Check: the file declares {declared:,} edges and lists {len(rows):,}.")
    else:
        _check_count(len(rows), declared, "edges")
    _check_width(rows, 3, 4)
    weights = rows.column(3) if (rows.widths == 4).any() else None
    listing = _entries(rows, 1, n, weights, "DIMACS", options)
    listing.notes = notes
    return listing


def read_pajek(text: str, options: Options) -> Listing:
    notes: list[str] = []
    table = _table(text, options, notes, "%")
    sections = _pajek_sections(table, notes)
    if not sections or sections[0][0] != "vertices":
        raise InputError("a Pajek network begins with '*Vertices' and the number of nodes.")
    vertices = sections[0][1]
    (n,) = _sizes(vertices, 1, 1, "*Vertices nodes")
    rows = [row for name, section in sections[1:] for row in _pajek_edges(name, section[1:], n)]
    edges = tabulate(rows, np.arange(table.lines[-1] + 1), " ")
    weights = [cell or "1" for cell in edges.column(2)]
    listing = _entries(edges, 0, n, weights, "Pajek", options)
    labels = list(listing.labels)
    named = _nodes(vertices[1:].column(0), vertices[1:].lines, n)
    for node, label in zip(named.tolist(), vertices[1:].column(1), strict=True):
        labels[node] = label or labels[node]
    if len(set(labels)) == n:
        listing.labels = labels
    else:
        notes.append("Some nodes share a label, so all are named by their numbers.")
    listing.notes = notes
    return listing


def _pajek_sections(table: Table, notes: list[str]) -> list[tuple[str, Table]]:
    firsts = table.column(0)
    starts = [row for row, cell in enumerate(firsts) if cell.startswith("*")]
    if starts and starts[0]:
        notes.append(f"{counted(starts[0], 'line')} of titles skipped, from {table.show(0)}.")
    sections: list[tuple[str, Table]] = []
    previous = ""
    for start, stop in zip(starts, [*starts[1:], len(table)], strict=False):
        name = firsts[start][1:].lower()
        if name in ("partition", "vector", "permutation", "cluster"):
            notes.append(f"Section not used: {table.show(start)}.")
        elif name == "vertices" and sections:
            if previous not in ("partition", "vector", "permutation"):
                raise InputError(f"{table.show(start)} begins a second network. Keep only one.")
        elif name == "vertices" or name in _PAJEK_EDGES:
            sections.append((name, table[start:stop]))
        elif name != "network":
            raise InputError(
                f"{table.show(start)} is not a section of a Pajek network. "
                "The edges go under *Edges, *Arcs, *Edgeslist, *Arcslist or *Matrix."
            )
        previous = name
    return sections


def _pajek_edges(name: str, rows: Table, n: int) -> list[tuple[int, list[str]]]:
    """Rewrite any section as rows of source, target and weight, each with its line."""
    cells, lines = rows.cells.tolist(), rows.lines.tolist()
    spans = zip(lines, rows.starts.tolist(), (rows.starts + rows.widths).tolist(), strict=True)
    if name == "matrix":
        _check_count(len(rows), n, "rows of a matrix")
        _check_width(rows, n)
        return [
            (line, [str(source), str(target), cell])
            for source, (line, start, stop) in enumerate(spans, 1)
            for target, cell in enumerate(cells[start:stop], 1)
            if cell.strip("0.")
        ]
    if name.endswith("list"):
        return [
            (line, [cells[start], target])
            for line, start, stop in spans
            for target in cells[start + 1 : stop]
        ]
    # What follows the weight, or stands in its place as a word, only says how to draw the edge.
    return [
        (line, cells[start : start + 2 if _is_style(cells, start, stop) else min(stop, start + 3)])
        for line, start, stop in spans
    ]


def _is_style(cells: list[str], start: int, stop: int) -> bool:
    return stop > start + 3 and cells[start + 2].isalpha()
