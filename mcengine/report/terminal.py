"""Tables and paragraphs for a terminal 100 columns wide, as styled lines."""

import textwrap
from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.text import Text

from mcengine._text import printable

WIDTH = 100
_GAP = 3
_LONGEST_LABEL = 48
BLANK = Text()


def literal(text: str, style: str = "") -> Text:
    """Text that is never read as markup and cannot steer the terminal."""
    return Text(printable(text), style=style)


def paragraph(text: str, style: str = "") -> list[Text]:
    lines = textwrap.wrap(printable(text), WIDTH, break_on_hyphens=False)
    return [Text(line, style=style) for line in lines]


def table(rows: Sequence[Sequence[Text]], *, label_width: int = 0) -> Iterator[Text]:
    """A header and its rows. Columns that do not fit go on below, with the labels again."""
    widths = [max(cell.cell_len for cell in column) for column in zip(*rows, strict=True)]
    label_width = min(max(label_width, widths[0]), _LONGEST_LABEL)
    for columns in _pages(widths, label_width):
        for number, row in enumerate(rows):
            line = Text("  ", style="" if number else "dim") + row[0]
            if row[0].cell_len > label_width:
                yield from line.wrap(Console(), WIDTH, overflow="fold")
                line = Text("  ", style=line.style)
            line.pad_right(2 + label_width - line.cell_len)
            for column in columns:
                line += Text(" " * (_GAP + widths[column] - row[column].cell_len)) + row[column]
            line.rstrip()
            yield line


def _pages(widths: Sequence[int], label_width: int) -> Iterator[list[int]]:
    page: list[int] = []
    for column in range(1, len(widths)):
        if page and 2 + label_width + sum(_GAP + widths[c] for c in [*page, column]) > WIDTH:
            yield page
            page = []
        page.append(column)
    yield page


def show(lines: Sequence[Text]) -> None:
    """Print to standard output, in colour on a terminal, whatever characters it can encode."""
    console = Console(soft_wrap=True)
    for line in lines:
        # One "?" for each character keeps the columns, and the styles, where they are.
        plain = line.plain.encode(console.encoding, "replace").decode(console.encoding)
        console.print(Text(plain, style=line.style, spans=line.spans))
