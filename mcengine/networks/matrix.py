"""A table that is an adjacency matrix, with labels on its rows, its columns, both or neither."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mcengine._compiled import Floats
from mcengine.errors import InputError
from mcengine.networks.heading import MOST_TITLES, without_footnotes
from mcengine.networks.labels import appearance
from mcengine.networks.names import node_pairs
from mcengine.networks.network import Listing
from mcengine.networks.options import Options
from mcengine.networks.table import Table
from mcengine.networks.weights import is_number, is_value, parse_weights
from mcengine.networks.wording import counted, quoted, some

_SURELY_A_MATRIX = 5  # an edge list is rarely this wide, all numbers, and square by chance


@dataclass(frozen=True)
class _Layout:
    body: Table
    row_labels: list[str] | None
    column_labels: list[str] | None

    @property
    def cells(self) -> list[str]:
        """The entries, column by column."""
        left = self.row_labels is not None
        return [cell for at in range(len(self.body)) for cell in self.body.column(left + at)]

    @property
    def labels_agree(self) -> bool:
        return self.row_labels is not None and {*self.row_labels} == {*(self.column_labels or ())}


def read_matrix(table: Table, options: Options) -> Listing | None:
    """Return None for a table that is not a matrix, unless the user said that it is one."""
    declared = options.format == "matrix"
    notes: list[str] = []
    if declared or len(table) <= table.widths.max() + MOST_TITLES:
        table = without_footnotes(table, notes)
        for top in range(min(MOST_TITLES, len(table) - 1)):
            square, trimmed = _without_extras(table[top:].without_margin())
            layout = _layout(square, options)
            first = table.row(top)
            named_as_edges = not declared and bool(node_pairs(first[:50]))
            if layout and (layout.labels_agree or not named_as_edges):
                if declared or layout.labels_agree or _reads_as_matrix(layout, options):
                    notes += [f"Title skipped: {table.show(row)}." for row in range(top)]
                    return _listing(layout, options, notes + trimmed)
                break
            if named_as_edges or not _could_be_title(table, top):
                break
    if declared or (options.format is None and _is_cross_table(table)):
        raise _not_square(table)
    return None


def _could_be_title(table: Table, row: int) -> bool:
    texts = [cell for cell in table.row(row) if cell]
    if len(texts) == 1:
        return True
    fits = table.usual_width - 1 <= table.widths[row] <= table.usual_width
    return not all(map(is_value, texts[1:])) and not (fits and table.separator != " ")


def _without_extras(table: Table) -> tuple[Table, list[str]]:
    """Trim a labelled matrix of a last row of totals, and of last columns of totals or text."""
    names, notes = table.row(0), []
    rows = table[1:]
    if _is_total(rows.row(-1)[0]) and rows.row(-1)[0] not in names:
        notes.append(f"Totals skipped: {rows.show(-1)}.")
        rows = rows[:-1]
    width = len(rows) + 1
    if len(rows) < 3 or set(names[1:width]) != set(rows.column(0)):
        return table, []
    for at in range(width, len(names)):
        if not _is_total(names[at]) and all(map(is_value, rows.column(at))):
            return table, []  # perhaps a node whose row is missing
    if names[width:]:
        notes.append(f"Columns not used: {some(names[width:])}.")
        table = replace(
            table, widths=table.widths.clip(0, width), filled=table.filled.clip(0, width)
        )
    return table[:width], notes


def _is_total(label: str) -> bool:
    return label.lower() in ("total", "totals", "grand total", "sum", "all")


def _is_cross_table(table: Table) -> bool:
    """An empty corner over names or over mostly zeros and ones is never an edge list."""
    first, rows = table.row(0), table[1:21]
    if first[0] or len(first) < 3 or node_pairs(first[:50]) or not len(rows):
        return False
    cells = [cell for row in range(len(rows)) for cell in rows.row(row)[1:]]
    is_named = not any(map(is_number, rows.column(0)))
    is_small = sum(cell in ("0", "1") for cell in cells) > len(cells) * 0.7
    return all(map(is_value, cells)) and (is_named or (is_small and len(first) > _SURELY_A_MATRIX))


def _not_square(table: Table) -> InputError:
    width = table.usual_width
    odd = np.flatnonzero(table.widths[1:] != width)
    found = f"there are {counted(len(table), 'row')} of {counted(width, 'cell')}"
    if odd.size:
        found = f"{table.place(odd[0] + 1)} has {table.widths[odd[0] + 1]} cells, not {width}"
    return InputError(
        f"this is not a square matrix of numbers: {found}, labels included. An adjacency matrix "
        "has a row and a column for each node, and no totals; write a two-mode table as an edge "
        "list. If this is an edge list, give --format edgelist."
    )


def _layout(table: Table, options: Options) -> _Layout | None:
    first, rest = table.row(0), table[1:]
    width, n = int(table.filled.max()), len(table) - 1
    layouts = []
    if options.header is not False and n >= 2:
        # A first row with no corner cell is not as wide as all the others.
        lacks_corner = len(first) == n and not (rest.filled == n).all()
        if (lacks_corner or len(first) == n + 1) and width <= n + 1:
            both = _Layout(rest, rest.column(0), first[-n:])
            if both.labels_agree and not _numbers_agree_by_chance(first, n, options):
                return both
            has_corner = len(first) == n or not is_number(first[0])
            is_named = options.header or not first[0] or not all(map(is_number, first[1:]))
            if width == n + 1 and has_corner and is_named:
                layouts.append(both)
        if len(first) == n == width and len(set(first)) == n:
            layouts.append(_Layout(rest, None, first))
    if not options.header:
        if width == n + 1:
            layouts.append(_Layout(table, None, None))
        if width == n + 2 and len(set(table.column(0))) == n + 1:
            layouts.append(_Layout(table, table.column(0), None))
    for layout in layouts:
        cells = layout.cells
        words = {cell for cell in set(cells) if not is_value(cell)}
        # One slip in a large matrix is for the parser to point at.
        if not words or sum(cell in words for cell in cells) * 4 * len(layout.body) <= len(cells):
            return layout
    return None


def _numbers_agree_by_chance(first: list[str], n: int, options: Options) -> bool:
    """The first row of a bare symmetric matrix also equals its first column."""
    if len(first) == n or not first[0] or not is_value(first[0]) or options.header:
        return False
    counting = first[1:] in ([str(at + base) for at in range(n)] for base in (0, 1))
    return all(map(is_value, first)) and not (counting and n >= _SURELY_A_MATRIX)


def _reads_as_matrix(layout: _Layout, options: Options) -> bool:
    n = len(layout.body)
    if n >= _SURELY_A_MATRIX or n < 3:
        return n >= _SURELY_A_MATRIX
    if not all(map(is_number, layout.cells)):
        return False
    values = parse_weights(layout.cells, str, Options(edges="binary")).reshape(n, n)
    signs = [
        not values.diagonal().any(),
        bool((values == values.T).all()),
        bool(np.isin(values, (0, 1)).all()),
    ]
    if sum(signs) == 1:
        raise InputError(
            f"these {n} rows could be an adjacency matrix or an edge list. "
            "Give --format matrix or --format edgelist."
        )
    return any(signs)


def _listing(layout: _Layout, options: Options, notes: list[str]) -> Listing:
    options.refuse(("source_column", "target_column"), "a matrix")
    if not options.ignores_weights:
        options.refuse(("weight_column",), "a matrix")
    labels, column_nodes = _labels(layout, notes)
    values = _values(layout, column_nodes, options, notes)
    rows, columns = np.nonzero(values)
    weights = None if options.ignores_weights else values[rows, columns]
    kind = f"Adjacency matrix, {layout.body.separated}"
    return Listing(
        labels, rows, columns, weights, kind, notes, lambda edge: layout.body.place(rows[edge])
    )


def _labels(layout: _Layout, notes: list[str]) -> tuple[list[str], list[int]]:
    """Return the label of each row, and the row that each column stands for."""
    rows, columns = layout.row_labels, layout.column_labels
    n = len(layout.body)
    numbers = [[str(at + base) for at in range(n)] for base in (1, 0)]
    labels = rows or columns or numbers[0]
    if rows is None and columns is None:
        notes.append(f"No labels: nodes are numbered 1 to {n} in the order of the rows.")
    elif rows is None or columns is None:
        notes.append(f"Labels from the first {'row' if rows is None else 'column'}.")
    elif layout.labels_agree:
        notes.append("Labels from the first row and the first column.")
    elif (
        list(map(_as_r_name, rows)) == list(map(_as_r_name, columns))
        or list(map(_as_r_name, columns)) in numbers
    ):
        notes.append("Labels from the first column; the columns are taken in the same order.")
    elif rows in numbers:
        labels = columns
        notes.append("Labels from the first row; the rows are taken in the same order.")
    else:
        row = next((at for at, label in enumerate(rows) if label not in columns), 0)
        raise InputError(
            f"{layout.body.place(row)} is labelled {quoted(rows[row])}, but the rows and columns "
            "do not have the same labels. Spell them alike; write a two-mode table as an edge list."
        )
    row_of = {label: row for row, label in enumerate(labels)}
    if len(row_of) < n or "" in row_of:
        slip = next(label for row, label in enumerate(labels) if row_of[label] != row or not label)
        found = f"two nodes are labelled {quoted(slip)}" if slip else "a node has no label"
        raise InputError(f"{found}. Give each row and column a label of its own.")
    if _is_total(labels[-1]):
        raise InputError(
            f"the last row and column, {quoted(labels[-1])}, look like totals. Remove them, or "
            "rename the node if it is one."
        )
    return labels, [row_of[label] for label in (columns if layout.labels_agree else None) or labels]


def _as_r_name(label: str) -> str:
    """R turns the column 1 into X1 or V1, and "Ann Lee" into Ann.Lee."""
    return re.sub(r"^[xv](?=\d)|\W", "", appearance(label))


def _values(layout: _Layout, column_nodes: list[int], options: Options, notes: list[str]) -> Floats:
    body, n = layout.body, len(layout.body)
    left = layout.row_labels is not None
    cells = layout.cells
    for column, node in enumerate(column_nodes):
        if cells[column * n + node] in ("x", "X", "\\"):  # a diagonal that is struck out
            cells[column * n + node] = "0"
    given = body.widths - left
    # Without labels, only its zeros show that a lower triangle includes the diagonal.
    has_diagonal = left or all(cell.strip("0.,") == "" for cell in cells[:: n + 1])
    triangular = has_diagonal and any((given == np.arange(n) + extra).all() for extra in (0, 1))
    if (given < n).any() and not triangular:
        row = int((given < n).argmax())
        raise InputError(
            f"{body.place(row)} has {counted(given[row], 'value')}, but this matrix has {n} "
            "columns. Complete the row, with 0 where there is no edge."
        )
    values = parse_weights(
        cells, lambda cell: body.place(cell % n), options, usual_decimal=body.usual_decimal
    )
    if layout.column_labels:
        blank = np.array([cell in ("", "-", "–", ".") for cell in cells])
        if blank.any():
            notes.append(f"{counted(np.count_nonzero(blank), 'empty cell')} taken as no edge.")
        values[blank] = 0
    square = np.empty((n, n))
    square[:, column_nodes] = values.reshape(n, n).T
    np.fill_diagonal(square, np.nan_to_num(square.diagonal()))
    missing, lower = np.isnan(square), np.tri(n, k=-1, dtype=np.bool_)
    if np.array_equal(missing, lower) or np.array_equal(missing, lower.T):
        notes.append("Only one triangle is filled in.")
        square[missing] = 0
    elif missing.any():
        row = int(missing.any(axis=1).argmax())
        raise InputError(f"{body.place(row)} has a missing value. Write 0 where there is no edge.")
    return square
