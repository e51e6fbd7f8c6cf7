"""From delimited text to a table: which lines are rows, and which are comments or decoration."""

import re
from collections.abc import Set
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from mcengine.errors import InputError
from mcengine.networks.labels import SPREADSHEET_ERRORS
from mcengine.networks.limits import check_size
from mcengine.networks.names import node_pairs
from mcengine.networks.network import Indices
from mcengine.networks.options import Options
from mcengine.networks.separators import choose_separator
from mcengine.networks.table import Table, parse, split_line, split_lines
from mcengine.networks.wording import counted, quoted

# Separators alone, a ruled line, or a Markdown code fence.
_EMPTY_LINE = re.compile(r'[\s,;|"]*+|[\s|+:]*+[-=]{3}[-=\s|+:,;]*+|```\w*+\s*+')
_ONE_QUOTED_CELL = re.compile(r'"[^",;\t]*+(?:""[^",;\t]*+)*+[,;\t](?:[^"]|"")*+"')
_NETWORKX_DATA = re.compile(r"([\s,;|])\{(?:'[^{}]*)?\}\s*$")
_NETWORKX_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,})]+)")
_TRAILING_COMMENT = re.compile(r"\s#(?:\s.*)?$")


def read_table(
    text: str, options: Options, notes: list[str], *, labels: Set[str] | None = None
) -> Table:
    """Split text into cells. ``labels``, where known, settle which lines with # are rows."""
    lines, numbers = split_lines(text, options, notes)
    separator = options.separator
    kept = ~np.fromiter(map(bool, map(_EMPTY_LINE.fullmatch, lines)), np.bool_, len(lines))
    if lines and (excel := re.fullmatch(r'"?sep=([^"])"?[,;\t ]*', lines[0], re.IGNORECASE)):
        separator, kept[0] = separator or excel[1], False
    lines, numbers = list(compress(lines, kept.tolist())), numbers[kept]
    if lines and all(map(_ONE_QUOTED_CELL.fullmatch, lines)):
        notes.append("Each row was saved as one quoted cell; the quotes round it are removed.")
        lines = [line[1:-1].replace('""', '"') for line in lines]
    if "{" in text:
        lines = _without_networkx_data(lines, notes)

    marks = _comment_marks(options)
    marked = np.array([line.lstrip().startswith(marks) for line in lines], dtype=np.bool_)
    separator = separator or choose_separator(list(compress(lines, (~marked).tolist())) or lines)
    check_size(len(lines) + text.count(separator), "cells")
    if separator == " " and "#" in marks and re.search(r"[ \t]#\s", text):
        lines = [
            line if is_comment or '"' in line else _TRAILING_COMMENT.sub("", line)
            for line, is_comment in zip(lines, marked.tolist(), strict=True)
        ]

    def rows() -> Table:
        return parse(list(compress(lines, (~marked).tolist())), numbers[~marked], separator)

    table = rows()
    in_doubt = marked.any() and options.comment is None
    if in_doubt and (labelled := _marked_rows(lines, numbers, marked, table, labels, notes)):
        marked[labelled] = False
        table = rows()
    if separator == "\t" and (retyped := _mend_tabs(lines, numbers, table)):
        notes.append(f"{counted(retyped, 'row')} parted by spaces instead of tabs.")
        table = rows()
    if not len(table) or not table.filled.any():
        raise InputError("there are no rows, only comments, skipped lines or empty lines.")
    if marked.any():
        notes.append(f"{counted(np.count_nonzero(marked), 'comment line')} skipped.")
    if joined := np.count_nonzero(~marked) - len(table):
        notes.append(f"Check: quotes join {counted(joined, 'line')} to the row above.")
    table = replace(table, comments=tuple(lines[: int(marked.argmin())]))
    return table[table.filled > 0].without_margin()


def _comment_marks(options: Options) -> tuple[str, ...]:
    if options.comment is None:
        return "#", "%"
    return () if options.comment.lower() in ("none", "") else (options.comment,)


def _mend_tabs(lines: list[str], numbers: Indices, table: Table) -> int:
    """Give tabs to rows of known labels that were typed with spaces, and count those rows."""
    if not (lone := table[table.widths == 1]):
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


def _marked_rows(
    lines: list[str],
    numbers: Indices,
    marked: NDArray[np.bool_],
    table: Table,
    labels: Set[str] | None,
    notes: list[str],
) -> list[int]:
    """Find the marked lines that are rows, whose first label is a hashtag or a ticket number."""
    width = table.usual_width if len(table) else None
    doubtful = {}
    for at in np.flatnonzero(marked).tolist():
        if re.match(r"\s*[#%][^\s#%]", lines[at]):
            cells = split_line(lines[at], table.separator)
            if len(cells) == (width or max(2, len(cells))) and not node_pairs(cells[:20]):
                doubtful[at] = cells
    if labels is not None or not doubtful:
        return [at for at, cells in doubtful.items() if cells[0] in (labels or ())]
    known = set(table.cells.tolist())
    others = {cell for cells in doubtful.values() for cell in cells[1:]}
    firsts = {cells[0] for cells in doubtful.values()}
    if not len(table) or firsts <= SPREADSHEET_ERRORS or firsts & (known | others):
        return list(doubtful)
    top = int(marked.argmin())
    if like_rows := [at for at, row in doubtful.items() if at > top or known.intersection(row)]:
        at = like_rows[0]
        line, mark = f"line {numbers[at]} ({quoted(lines[at])})", doubtful[at][0][0]
        # Among numbered nodes, the odd marked row is one that somebody has commented out.
        if len(doubtful) > len(table) or not all(map(str.isdigit, table.column(0)[1:])):
            raise InputError(
                f"{line} could be a comment, or a row whose label begins with {mark}. Give "
                f"--comment '{mark}' to skip such lines, or --comment none to read them."
            )
        notes.append(f"Check: {line} is taken for a comment; --comment none reads such lines.")
    return []
