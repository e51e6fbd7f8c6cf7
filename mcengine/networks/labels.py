"""Labels are text, kept as typed. This orders them, and points at those that look like slips."""

import re
import unicodedata
from collections.abc import Sequence

from mcengine.networks.wording import counted, quoted, some

SPREADSHEET_ERRORS = frozenset({"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!"})

_PLACEHOLDERS = SPREADSHEET_ERRORS | {"NA", "N/A", "n/a", "NULL", "null", "None", "NaN", "nan"}
_FLOAT = re.compile(r"[0-9]{1,15}(?:\.0+|(?:\.[0-9]+)?[eE]\+?[0-9][0-9]?)")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_INVISIBLE = dict.fromkeys(map(ord, "\xad\u200b\u200e\u200f\u2060"))


def label_order(labels: Sequence[str]) -> list[int]:
    """Return the positions of whole numbers by value, then of the rest by code point.

    >>> label_order(["b", "10", "9", "A"])
    [2, 1, 3, 0]
    """
    lengths = [len(text) if text.isascii() and text.isdigit() else 2**62 for text in labels]
    return sorted(sorted(range(len(labels)), key=labels.__getitem__), key=lengths.__getitem__)


def appearance(label: str) -> str:
    """Reduce a label to what a reader would take it for.

    >>> {appearance(label) for label in ["7", "007", "7.0", "7e+00"]}, appearance("ANN  Lee")
    ({'7'}, 'ann lee')
    """
    if not label.isascii():
        label = unicodedata.normalize("NFKC", label).translate(_INVISIBLE)
    if label.isdigit():
        return label.lstrip("0") or "0"
    if label[:1].isdigit() and _FLOAT.fullmatch(label) and float(label).is_integer():
        return str(int(float(label)))
    return " ".join(label.casefold().split())


def look_alikes(labels: Sequence[str], things: str) -> list[str]:
    seen: dict[str, str] = {}
    twins = [
        (other, label)
        for label in labels
        if (other := seen.setdefault(appearance(label), label)) != label
    ]
    if not twins:
        return []
    return [
        f"Check: {counted(len(twins), 'pair')} of look-alike labels kept as different {things}, "
        f"such as {quoted(twins[0][0])} and {quoted(twins[0][1])}."
    ]


def doubts(labels: Sequence[str]) -> list[str]:
    notes = look_alikes(labels, "nodes")
    words = [label for label in labels if not label.isdigit()]
    if rounded := list(filter(_ROUNDED.fullmatch, words)):
        notes.append(
            f"Check: a spreadsheet seems to have rounded labels such as {quoted(rounded[0])}, "
            "which can merge nodes. Export those columns as text."
        )
    elif 0 < len(words) <= min(4, len(labels) / 4):
        notes.append(f"Check: all labels are numbers except {some(words)}.")
    elif blanks := list(filter(_PLACEHOLDERS.__contains__, words)):
        notes.append(f"Check: {some(blanks)} taken for a node's label, not for a missing value.")
    return notes
