"""Delimited text as rows of cells, each row remembering its line.

pandas reads such files a little faster, but cannot say which line a row came from, or tell a
short row from an empty cell; the messages and the checks here need both.
"""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mcengine.errors import InputError
from mcengine.networks.limits import check_size
from mcengine.networks.network import Indices
from mcengine.networks.options import SEPARATORS, Options
from mcengine.networks.separators import split_spaces
from mcengine.networks.wording import counted, quoted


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


def split_line(line: str, separator: str) -> list[str]:
    """Split one line that may not be a row at all."""
    try:
        return [cell.strip() for cell in next(_rows([line], separator, strict=False))[1]]
    except _UnclosedQuoteError:
        return []


def parse(lines: list[str], numbers: Indices, separator: str) -> Table:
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
