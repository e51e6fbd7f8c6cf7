"""A table as CSV, Markdown or LaTeX, in which users' text stays text."""

import csv
import io
import numbers
import re
import unicodedata
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd

from mcengine._text import printable
from mcengine.errors import InputError, unknown_name

Format = Literal["csv", "markdown", "latex"]

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")
# Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')
# An underscore within a word is no emphasis, and test names are full of them.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[*"}  # They would extend the last row's \\.
    | {
        unicodedata.lookup(f"greek small letter {name.replace('lambda', 'lamda')}"): f"$\\{name}$"
        for name in _GREEK.split()
    }
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\textasciigrave{}",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "−": "$-$",
    }
)


def export_table(frame: pd.DataFrame, format: Format = "csv") -> str:
    r"""Write a table's columns as text. CSV keeps every digit; the others keep four.

    The LaTeX form is a ``tabular`` that needs the booktabs package.

    >>> frame = pd.DataFrame({"test": ["chi2", "=1+1"], "m": [None, 30.0], "rate": [0.05, 1 / 3]})
    >>> print(export_table(frame, "markdown"), end="")
    | test |   m |   rate |
    | :--- | --: | -----: |
    | chi2 |     |   0.05 |
    | =1+1 |  30 | 0.3333 |
    >>> export_table(frame, "csv").splitlines()[2]
    "'=1+1,30,0.3333333333333333"
    """
    writers = {"csv": _csv, "markdown": _markdown, "latex": _latex}
    if format not in writers:
        raise unknown_name("table format", format, writers)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"a table is a pandas DataFrame, not a {type(frame).__name__}. "
            "An answer's .mc.to_frame() gives one."
        )
    return writers[format](frame)


def _cells(
    frame: pd.DataFrame, text: Callable[[str], str], fraction: Callable[[float], str]
) -> list[list[str]]:
    """The header, then the rows."""

    def cell(value: Any) -> str:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return ""
        if isinstance(value, bool | np.bool_ | numbers.Integral):
            return str(value)
        if isinstance(value, numbers.Real):
            number = float(value)
            is_whole = number.is_integer() and abs(number) < 1e15
            return str(int(number)) if is_whole else fraction(number)
        return text(printable(str(value)))

    rows = [frame.columns, *frame.itertuples(index=False, name=None)]
    return [[cell(value) for value in row] for row in rows]


def _is_numeric(frame: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_any_real_numeric_dtype(dtype) for dtype in frame.dtypes]


def _four_digits(number: float) -> str:
    return f"{number:.0f}" if abs(number) >= 1000 and abs(number) < 1e15 else f"{number:.4g}"


def _csv(frame: pd.DataFrame) -> str:
    def defused(text: str) -> str:
        return text if _PLAIN_NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)

    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(_cells(frame, defused, repr))
    return output.getvalue()


def _markdown(frame: pd.DataFrame) -> str:
    header, *rows = _cells(frame, lambda text: _MARKDOWN.sub(r"\\\g<0>", text), _four_digits)
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    columns = list(zip(widths, _is_numeric(frame), strict=True))
    rule = [":".rjust(width, "-") if right else ":".ljust(width, "-") for width, right in columns]

    def line(row: list[str]) -> str:
        padded = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, (width, right) in zip(row, columns, strict=True)
        )
        return f"| {' | '.join(padded)} |\n"

    return "".join(map(line, [header, rule, *rows]))


def _latex_number(number: float) -> str:
    text = _four_digits(number).replace("inf", r"\infty")
    text = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)
    return text if text.replace(".", "").isdigit() else f"${text}$"


def _latex(frame: pd.DataFrame) -> str:
    cells = _cells(frame, lambda text: text.translate(_LATEX), _latex_number)
    header, *rows = (" & ".join(row) + r" \\" for row in cells)
    alignment = "".join("r" if right else "l" for right in _is_numeric(frame))
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])
