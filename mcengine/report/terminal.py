"""Tables and paragraphs for a terminal 100 columns wide, as styled lines."""

from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.text import Text

from mcengine._text import printable

WIDTH = 100
_GAP = 2
_INDENT = "  "
_LONGEST_LABEL = 48
BLANK = Text()


def literal(text: str, style: str = "") -> Text:
    """Text that is never read as markup and cannot steer the terminal."""
    return Text(printable(text), style=style)


def paragraph(text: str, style: str = "") -> list[Text]:
    return _folded(literal(text, style)) if text else []


def heading(title: str, legend: str) -> list[Text]:
    return [BLANK, literal(title, "bold"), *paragraph(legend, "dim")]


def table(rows: Sequence[Sequence[Text]], *, headers: int = 1, labels: int = 0) -> Iterator[Text]:
    """Rows that each begin with a label, in a column at least ``labels`` wide.

    Columns that do not fit go on below, with the labels again.
    """
    widths = [max(cell.cell_len for cell in column) for column in zip(*rows, strict=True)]
    labels = min(max(labels, widths[0]), _LONGEST_LABEL)
    for columns in pages([[column] for column in range(1, len(widths))], widths, labels):
        yield BLANK
        for number, row in enumerate(rows):
            line = Text(_INDENT, style="dim" if number < headers else "") + row[0]
            if row[0].cell_len > labels:
                yield from _folded(line)
                line = Text(_INDENT, style=line.style)
            line.pad_right(len(_INDENT) + labels - line.cell_len)
            for column in columns:
                line += Text(" " * (_GAP + widths[column] - row[column].cell_len)) + row[column]
            yield from _folded(line)


def pages(groups: Sequence[list[int]], widths: Sequence[int], labels: int) -> list[list[int]]:
    """Fit columns to the width. A group is split only if it is too wide alone, and then evenly."""
    room = WIDTH - len(_INDENT) - min(labels, _LONGEST_LABEL)

    def fits(columns: list[int]) -> bool:
        return len(columns) == 1 or sum(_GAP + widths[column] for column in columns) <= room

    found: list[list[int]] = []
    is_open = False
    for group in groups:
        if is_open and fits(found[-1] + group):
            found[-1] = found[-1] + group
            continue
        splits = (list(_shares(group, parts)) for parts in range(1, len(group) + 1))
        split = next(split for split in splits if all(map(fits, split)))
        found += split
        is_open = len(split) == 1
    return found


def _shares(columns: list[int], parts: int) -> Iterator[list[int]]:
    size = -(-len(columns) // parts)
    return (columns[start : start + size] for start in range(0, len(columns), size))


def _folded(line: Text) -> list[Text]:
    lines = [line] if line.cell_len <= WIDTH else list(line.wrap(Console(), WIDTH, overflow="fold"))
    for part in lines:
        part.rstrip()
    return lines


def show(lines: Sequence[Text]) -> None:
    """Print to standard output, in colour on a terminal, whatever characters it can encode."""
    console = Console(soft_wrap=True)
    for line in lines:
        # One "?" for each character keeps the columns, and the styles, where they are.
        plain = line.plain.encode(console.encoding, "replace").decode(console.encoding)
        console.print(Text(plain, style=line.style, spans=line.spans))
