"""Delimited text as rows of cells, each row remembering its line.

pandas reads such files a little faster, but cannot say which line a row came from, or tell a
short row from an empty cell; the messages and the checks here need both.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mcengine.errors import InputError
from mcengine.networks.limits import check_size
from mcengine.networks.names import node_pairs
from mcengine.networks.network import Indices
from mcengine.networks.options import SEPARATORS, Options
from mcengine.networks.separators import choose_separator, split_spaces
from mcengine.networks.wording import counted, quoted

_EMPTY_LINE = re.compile(r'[\s,;|"]*|[\s|+:]*[-=]{3}[-=\s|+:,;]*')  # a ruled line too
_NETWORKX_DATA = re.compile(r"([\s,;|])\{(?:'[^{}]*)?\}\s*$")
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,})]+)")
_TRAILING_COMMENT = re.compile(r"\s#(?:\s.*)?$")


@dataclass(frozen=True, eq=False)
class Table:
    """All cells in one array, so that a million rows need no million lists."""

    cells: NDArray[np.object_]  # ends with "", which stands for every cell that a row lacks
    starts: Indices
    widths: Indices
    filled: Indices  # the width up to the last cell that is not empty
    lines: Indices
    separator: str
    margin: int = 0  # empty columns on the left, which count when a user numbers the columns
    comments: tuple[str, ...] = ()  # those above the first row

    def __len__(self) -> int:
        return self.starts.size

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> Self:
        names = ("starts", "widths", "filled", "lines")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def row(self, row: int) -> list[str]:
        return list(self.cells[self.starts[row] : self.starts[row] + self.filled[row]])

    def array(self, column: int) -> NDArray[np.object_]:
        return self.cells[np.where(column < self.widths, self.starts + column, -1)]

    def column(self, column: int) -> list[str]:
        return list(self.array(column).tolist())

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}"

    def show(self, row: int) -> str:
        return f"{self.place(row)} ({quoted(self.separator.join(self.row(row)))})"

    def without_margin(self) -> Self:
        margin = 0
        while margin < 50 and len(self) and not any(self.array(margin)):
            margin += 1
        return replace(
            self,
            starts=self.starts + margin,
            widths=self.widths - margin,
            filled=self.filled - margin,
            margin=self.margin + margin,
        )

    @property
    def usual_width(self) -> int:
        tally = np.bincount(self.widths[len(self) // 3 :])
        return int(tally.argmax())

    @property
    def usual_decimal(self) -> str | None:
        """Where commas part the cells, the decimal mark is a point."""
        return "point" if self.separator == "," else None

    @property
    def separated(self) -> str:
        names = {mark: name for name, mark in SEPARATORS.items()}
        return f"{names.get(self.separator, repr(self.separator))}-separated"


def split_lines(text: str, options: Options, notes: list[str]) -> tuple[list[str], Indices]:
    """Return the lines that hold something, and their numbers."""
    check_size(text.count("\n"), "lines")
    lines = text.split("\n")
    kept = np.fromiter(map(bool, map(str.strip, lines)), np.bool_, len(lines))
    if options.skip_rows:
        kept[: options.skip_rows] = False
        notes.append(f"{counted(options.skip_rows, 'line')} skipped at the top (--skip-rows).")
    return list(compress(lines, kept.tolist())), np.flatnonzero(kept) + 1


def read_table(
    text: str, options: Options, notes: list[str], *, labels: Set[str] | None = None
) -> Table:
    """Split text into cells. ``labels``, where known, settle which lines with # are rows."""
    lines, numbers = split_lines(text, options, notes)
    separator = options.separator
    kept = np.array([not _EMPTY_LINE.fullmatch(line) for line in lines], dtype=np.bool_)
    if lines and (excel := re.fullmatch(r'"?sep=([^"])"?[,;\t ]*', lines[0], re.IGNORECASE)):
        separator, kept[0] = separator or excel[1], False
    lines, numbers = list(compress(lines, kept.tolist())), numbers[kept]

    marks = tuple("#%" if options.comment is None else options.comment)
    if (options.comment or "").lower() == "none":
        marks = ()
    marked = np.array([line.lstrip().startswith(marks) for line in lines], dtype=np.bool_)
    if "{" in text:
        lines = _without_networkx_data(lines, notes)
    plain = list(compress(lines, (~marked).tolist())) or lines
    separator = separator or choose_separator(plain)
    check_size(len(lines) + text.count(separator), "cells")
    if separator == " " and "#" in marks and re.search(r"\S[ \t]+#\s", text):
        lines = [
            line if is_comment or '"' in line else _TRAILING_COMMENT.sub("", line)
            for line, is_comment in zip(lines, marked.tolist(), strict=True)
        ]

    table = _parse(list(compress(lines, (~marked).tolist())), numbers[~marked], separator)
    if marked.any() and options.comment is None:
        comments = _true_comments(lines, numbers, marked, table, labels)
        if (comments != marked).any():
            marked = comments
            table = _parse(list(compress(lines, (~marked).tolist())), numbers[~marked], separator)
    if separator == "\t" and (retyped := _with_tabs(lines, numbers, table)):
        notes.append(f"{counted(retyped, 'row')} parted by spaces instead of tabs.")
        table = _parse(list(compress(lines, (~marked).tolist())), numbers[~marked], separator)
    if not len(table):
        raise InputError("there are no rows, only comments, skipped lines or empty lines.")
    if marked.any():
        notes.append(f"{counted(np.count_nonzero(marked), 'comment line')} skipped.")
    if joined := np.count_nonzero(~marked) - len(table):
        notes.append(f"Check: quotes join {counted(joined, 'line')} to the row above.")
    table = replace(table, comments=tuple(lines[: int(marked.argmin())]))
    return table[table.filled > 0].without_margin()


def _with_tabs(lines: list[str], numbers: Indices, table: Table) -> int:
    """Mend rows of known labels that were typed with spaces, and return how many there are."""
    if not len(table) or not (lone := table[table.widths == 1]):
        return 0
    known, width, count = set(table.cells.tolist()), table.usual_width, 0
    for at in np.searchsorted(numbers, lone.lines).tolist():
        cells = lines[at].split()
        fits = len(cells) == width > 1
        if fits and (all(map(str.isdigit, cells)) or known.issuperset(cells[:2])):
            lines[at] = "\t".join(cells)
            count += 1
    return count


def _without_networkx_data(lines: list[str], notes: list[str]) -> list[str]:
    """Turn the ``a b {'weight': 2}`` of networkx.write_edgelist into ``a b 2``."""
    if not lines or not _NETWORKX_DATA.search(lines[-1]):
        return lines
    notes.append("Of the edge attributes in braces, only 'weight' is read (1 where absent).")

    def weight(data: re.Match[str]) -> str:
        found = _NETWORKX_WEIGHT.search(data[0])
        return data[1] + (found[1] if found else "1")

    return [_NETWORKX_DATA.sub(weight, line) for line in lines]


def _true_comments(
    lines: list[str],
    numbers: Indices,
    marked: NDArray[np.bool_],
    table: Table,
    labels: Set[str] | None,
) -> NDArray[np.bool_]:
    """Tell comments from rows whose first label is a hashtag, a channel or a ticket number."""
    width = table.usual_width if len(table) else None
    numbered = len(table) > 0 and all(cell.isdigit() for cell in table.column(0)[1:])
    doubtful = {}
    for at in np.flatnonzero(marked).tolist():
        if re.match(r"\s*[#%][^\s#%]", lines[at]):
            cells = next(_rows([lines[at]], table.separator, strict=False))[1]
            if len(cells) == (width or max(2, len(cells))) and not node_pairs(cells[:20]):
                doubtful[at] = [cell.strip() for cell in cells]
    comments = marked.copy()
    if labels is not None or not doubtful:
        comments[[at for at, cells in doubtful.items() if cells[0] in (labels or ())]] = False
        return comments
    firsts = {cells[0] for cells in doubtful.values()}
    others = (cell for cells in doubtful.values() for cell in cells[1:])
    if (
        not len(table)
        or not firsts.isdisjoint(table.cells)
        or any(cell.startswith("#") for cell in others)
    ):
        comments[list(doubtful)] = False
        return comments
    known = set(table.cells)
    for at, cells in doubtful.items():
        above_all = at < marked.argmin() and known.isdisjoint(cells)
        if not numbered and not above_all:
            raise InputError(
                f"line {numbers[at]} ({quoted(lines[at])}) could be a comment, or a row whose "
                f"label begins with {cells[0][0]}. Give --comment '{cells[0][0]}' to skip such "
                "lines, or --comment none to read them."
            )
    return marked


def _rows(lines: Iterable[str], separator: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the position of its first line."""
    if separator == " ":
        yield from enumerate(map(split_spaces, lines))
        return
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=strict
    )
    start = 0
    try:
        for row in reader:
            if not strict and (reader.line_num > start + 1 or "\n" in row[-1]):
                raise csv.Error
            yield start, row
            start = reader.line_num
    except csv.Error:
        raise _UnclosedQuoteError(start) from None


class _UnclosedQuoteError(InputError):
    """Its argument is the position of the line at which the row began."""


def _parse(lines: list[str], numbers: Indices, separator: str) -> Table:
    try:
        return tabulate(_rows(lines, separator, strict=True), numbers, separator)
    except _UnclosedQuoteError:
        pass
    try:  # Text after a closing quote is harmless as long as no quote swallows a line.
        return tabulate(_rows(lines, separator, strict=False), numbers, separator)
    except _UnclosedQuoteError as error:
        at = error.args[0]
        raise InputError(
            f"line {numbers[at]} ({quoted(lines[at])}) opens a quote that is not closed, or has "
            'a cell of over 128 KiB. A quote within a quoted label is written twice ("").'
        ) from None


def tabulate(rows: Iterable[tuple[int, list[str]]], numbers: Indices, separator: str) -> Table:
    cells: list[str] = []
    counts, positions = [], []
    for position, row in rows:
        cells += row
        counts.append(len(row))
        positions.append(position)
    check_size(len(cells), "cells")
    cells = [*map(str.strip, cells), ""]
    widths = np.array(counts, dtype=np.int64)
    starts = np.cumsum(widths) - widths
    present = np.fromiter(map(bool, cells), np.bool_, len(cells))
    reach = np.maximum.accumulate(np.where(present, np.arange(1, len(cells) + 1), 0))
    filled = np.clip(reach[starts + widths - 1] - starts, 0, widths)
    flat = np.array(cells, dtype=object)
    return Table(flat, starts, widths, filled, numbers[positions], separator)
