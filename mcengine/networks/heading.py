"""Telling the rows of an edge list from its titles, header and footnotes."""

import re
from collections import Counter
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from mcengine.errors import InputError
from mcengine.networks.names import find_name, is_role, node_pairs, weight_names, words
from mcengine.networks.options import Options
from mcengine.networks.separators import split_spaces
from mcengine.networks.table import Table
from mcengine.networks.weights import MISSING, is_number
from mcengine.networks.wording import counted

MOST_TITLES = 30

_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}(?:[ T].*)?|\d{4}-\d\d?-\d.*|\d\d?:\d\d.*")
_FOOTNOTE = re.compile(
    r"(?:(?:grand )?total|sum)\b|(?:source|notes?)\s*:|\(?\d+ rows?\b|(?:export|generat)ed\b", re.I
)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def _is_figure(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


class _Top:
    """The first rows of a table, and what the rest says about them."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.rows = [table.row(row)[:200] for row in range(min(len(table), MOST_TITLES + 2))]
        wanted = {cell for row in self.rows for cell in row if cell}
        self._counts = Counter(filter(wanted.__contains__, table.cells.tolist()))

    def recurring(self, row: int) -> list[bool]:
        """For each cell, whether it is text that stands in another row than copies of this one."""
        cells = self.rows[row]
        many = [self._counts[cell] > cells.count(cell) and not _is_figure(cell) for cell in cells]
        if not any(many):
            return many
        copies = int(copies_of(cells, self.table).sum())
        return [
            more and self._counts[cell] > copies * cells.count(cell)
            for cell, more in zip(cells, many, strict=True)
        ]

    def figure_columns(self, row: int) -> list[int]:
        """The columns that hold numbers or dates in nearly all the rows below."""
        below = self.table[row + 1 : row + 201]
        found = []
        for column in range(len(self.rows[row])):
            cells = [cell for cell in below.column(column) if cell.lower() not in MISSING]
            cells = [cell for cell in cells if cell != self.rows[row][column] or _is_figure(cell)]
            if cells and sum(map(_is_figure, cells)) >= 0.8 * len(cells):
                found.append(column)
        return found

    def has_words_over_figures(self, row: int) -> bool:
        if row + 1 >= len(self.rows):
            return False
        over = [self.rows[row][column] for column in self.figure_columns(row)]
        over = [cell for cell in over if cell.lower() not in MISSING]
        return bool(over) and not any(map(_is_figure, over))

    def resembles_rows_below(self, row: int) -> bool:
        """Whether the first labels are spelt like those under them, as n1 is like n27."""
        below = self.table[row + 1 : row + 201]
        for column, cell in enumerate(self.rows[row][:2]):
            shape = _shape(cell)
            if shape is None or shape not in map(_shape, below.column(column)):
                return False
        return True


def _shape(cell: str) -> str | None:
    if len(cell) == 1 and cell.isalpha():
        return "letter"
    if "@" in cell:
        return "address"
    return re.sub(r"\d+", "9", cell) if re.search(r"\d", cell) else None


def copies_of(cells: list[str], table: Table) -> NDArray[np.bool_]:
    same: NDArray[np.bool_] = table.filled == len(cells)
    for column, cell in enumerate(cells):
        same[same] = table[same].array(column) == cell
    return same


def split_heading(
    table: Table, options: Options, notes: list[str]
) -> tuple[list[str] | None, Table]:
    """Return the names of the columns, if they have any, and the rows that are edges."""
    top = _Top(table)
    named = None if options.header is False else _named_header(top, options)
    first = _count_titles(top) if named is None else named
    if options.skip_rows is not None and named is None:
        first = 0
    notes += [f"Title skipped: {table.show(row)}." for row in range(first)]
    has_header = options.header
    if has_header is None:
        has_header = named is not None or _is_header(top, first)
    body = table[first:].without_margin()
    header: list[str] | None
    if has_header:
        header, body = body.row(0), body[1:]
        if repeated := np.count_nonzero(copies := copies_of(header, body)):
            notes.append(f"{counted(repeated, 'repeat')} of the header skipped.")
            body = body[~copies]
    else:
        header = _commented_header(body, options)
        if options.header is None and _counts_from_zero(body.row(0), least=3):
            notes.append(
                f"Check: {body.show(0)} is read as an edge. If it numbers the columns, as pandas "
                "does, give --header."
            )
        if options.skip_rows is None:
            body = _without_size_line(body, notes)
    if not len(body):
        raise InputError("there is a header but there are no edges below it.")
    return header, _without_closing_pair(without_footnotes(body, notes), notes)


def _named_pair(cells: list[str], options: Options) -> tuple[int, int] | None:
    if options.source_column and options.target_column and not options.source_column.isdigit():
        source = find_name(options.source_column, cells)
        target = find_name(options.target_column, cells)
        if source is not None and target is not None:
            return source, target
    return next(iter(node_pairs(cells)), None)


def _named_header(top: _Top, options: Options) -> int | None:
    """Find a row that names a source and a target, with only titles above it."""
    for row, cells in enumerate(top.rows[:MOST_TITLES]):
        recurring = top.recurring(row)
        pair = _named_pair(cells, options)
        if pair and not all(recurring[end] for end in pair):
            like_data = top.resembles_rows_below(row) and not top.has_words_over_figures(row)
            if not like_data and not (len(cells[pair[0]]) == 1 and any(recurring)):
                return row
        is_full = sum(map(bool, cells)) > 1 and top.table.widths[row] == top.table.usual_width
        if is_full and (any(recurring) or all(map(_is_figure, cells))):
            break
    return None


def _count_titles(top: _Top) -> int:
    table = top.table
    for row, cells in enumerate(top.rows[:-1]):
        texts = [cell for cell in cells if cell]
        if all(map(is_number, texts)) or any(top.recurring(row)):
            return row
        above_header = top.has_words_over_figures(row + 1)
        is_prose = table.separator == " " or any(" " in cell for cell in texts)
        # R leaves the column of row names out of its header.
        is_short_header = len(cells) == table.usual_width - 1 and bool(weight_names(cells))
        misfit = table.widths[row] != table.usual_width and is_prose and not is_short_header
        if not (len(texts) == 1 or misfit or above_header):
            return row
    return len(top.rows) - 1


def _is_header(top: _Top, row: int) -> bool:
    cells = top.rows[row]
    if any(top.recurring(row)[:2]) or row + 1 == len(top.table):
        return False
    if top.has_words_over_figures(row) or _is_numbering(top, row):
        return True
    if not cells[0] and len(cells) > 2 and not any(map(_is_figure, cells)):
        return True
    if any(_is_figure(cells[column]) for column in top.figure_columns(row)):
        return False
    repeated = np.count_nonzero(copies_of(cells, top.table)) > 1
    if not node_pairs(cells) and (top.resembles_rows_below(row) or any(top.recurring(row))):
        return False
    if repeated and not node_pairs(cells):
        return False
    if all(map(is_role, cells[:2])) or any(words(c) in (("type",), ("date",)) for c in cells[2:]):
        return True
    raise InputError(
        f"{top.table.show(row)} could be a header, or an edge between two nodes that have no "
        "others. Give --header or --no-header."
    )


def _counts_from_zero(cells: list[str], least: int) -> bool:
    return len(cells) >= least and cells == [str(at) for at in range(len(cells))]


def _is_numbering(top: _Top, row: int) -> bool:
    """pandas heads unnamed columns 0, 1, 2, which shows only beside an index or above names."""
    cells = top.rows[row]
    if not _counts_from_zero(cells if cells[0] else cells[1:], least=2):
        return False
    below = top.table[row + 1 :]
    return not cells[0] or not any(map(is_number, chain(below.array(0), below.array(1))))


def _commented_header(body: Table, options: Options) -> list[str] | None:
    """SNAP, NumPy and many others put the names of the columns in a comment."""
    if options.header is False:
        return None
    for comment in reversed(body.comments[-MOST_TITLES:]):
        text = comment.strip().lstrip("#% \t")
        for cells in (text.split(body.separator), split_spaces(text)):
            cells = [cell.strip(' "') for cell in cells]
            if len(cells) == body.usual_width and _named_pair(cells, options):
                return cells
    return None


def _without_size_line(body: Table, notes: list[str]) -> Table:
    """Skip a first line that gives the numbers of nodes and of edges, if both fit the rest."""
    cells = body.row(0) if len(body) > 5 else []
    if not 2 <= len(cells) <= 3 or cells[-1] != str(len(body) - 1):
        return body
    labels = {*body[1:].column(0), *body[1:].column(1)}
    nodes = cells[0]
    if nodes != cells[-2] or not nodes.isdecimal() or float(nodes) < len(labels):
        return body
    if len(cells) == 2 and cells[1] in labels:
        notes.append(
            f"Check: {body.show(0)} is read as an edge. If it gives the numbers of nodes and "
            "edges, pass over it with --skip-rows."
        )
        return body
    notes.append(f"Numbers of nodes and edges skipped: {body.show(0)}.")
    return body[1:]


def without_footnotes(body: Table, notes: list[str]) -> Table:
    """Skip closing rows such as "Total" that cannot be a pair of labels."""
    for _ in range(min(5, len(body) - 1)):
        cells = body.row(-1)
        text = " ".join(filter(None, cells))
        spaced_misfit = body.separator == " " and len(cells) != body.usual_width
        lacks_label = len(cells) < 2 or not all(cells[:2])
        set_apart = body.lines[-1] > body.lines[-2] + 1 and len(cells) == 1 and " " in text
        if not (set_apart or (_FOOTNOTE.match(text) and (lacks_label or spaced_misfit))):
            break
        notes.append(f"Footnote skipped: {body.show(-1)}.")
        body = body[:-1]
    return body


def _without_closing_pair(body: Table, notes: list[str]) -> Table:
    """A footnote with two cells could be an edge, so it takes more evidence to skip it."""
    cells = body.row(-1)
    if len(body) < 3 or len(cells) < 2 or not _FOOTNOTE.match(cells[0]):
        return body
    if np.count_nonzero(body.cells == cells[0]) > 1:
        return body
    if body.lines[-1] > body.lines[-2] + 1 or cells[1] == str(len(body) - 1):
        notes.append(f"Footnote skipped: {body.show(-1)}.")
        return body[:-1]
    notes.append(f"Check: {body.show(-1)} is read as an edge. If it is a footnote, delete it.")
    return body
