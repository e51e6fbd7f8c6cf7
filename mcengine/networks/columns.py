"""Choosing the columns of sources, targets and weights: by option, by name, or by content."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

from mcengine.errors import InputError
from mcengine.networks.heading import is_date
from mcengine.networks.names import find_name, is_aside, is_generic, node_pairs, weight_names
from mcengine.networks.options import Options
from mcengine.networks.weights import MISSING, is_number, usual_weight
from mcengine.networks.wording import quoted, some

_NAME_THE_NODES = "Say which hold the nodes with --source-column and --target-column"
_MOST_COMPARED = 12
_YEAR_OR_DATE = re.compile(r"(?:19|20)\d\d(?:[01]\d(?:[0-3]\d(?:\d{4}|\d{6})?)?)?")


@dataclass(frozen=True)
class Columns:
    """The columns of a file or a DataFrame. A name is empty where there is none."""

    names: Sequence[str]
    cells: Callable[[int], list[str]]
    margin: int = 0

    def title(self, column: int) -> str:
        name = self.names[column]
        return f"column {quoted(name) if name else column + self.margin + 1}"

    def titles(self, columns: Sequence[int]) -> str:
        more = f" and {len(columns) - 6} more" if len(columns) > 6 else ""
        return ", ".join(map(self.title, columns[:6])) + more

    def find(self, wanted: str, flag: str) -> int:
        found = find_name(wanted, self.names)
        if found is None and wanted.isdecimal() and len(wanted) < 9:
            found = int(wanted) - self.margin - 1
        if found is None or not 0 <= found < len(self.names):
            named = f", or one of {some(self.names, 12)}" if any(self.names) else ""
            raise InputError(
                f"{flag} is {quoted(wanted)}, but there is no such column. Give a number from "
                f"{self.margin + 1} to {self.margin + len(self.names)}{named}."
            )
        return found

    def sample(self, column: int) -> list[str]:
        cells = self.cells(column)
        return [cell for cell in cells[:: max(1, len(cells) // 500)] if cell.lower() not in MISSING]

    def mostly(self, test: Callable[[str], bool], column: int) -> bool:
        sample = self.sample(column)
        return 2 * sum(map(test, sample)) >= max(1, len(sample))


def choose_columns(
    columns: Columns, options: Options, notes: list[str], *, third_is_weight: bool = False
) -> tuple[int, int, int | None]:
    """Return the positions of the source, the target and the weight, and note the choice."""
    weight = None
    if options.weight_column is not None and not options.ignores_weights:
        weight = columns.find(options.weight_column, "--weight-column")
    if options.source_column is not None and options.target_column is not None:
        source = columns.find(options.source_column, "--source-column")
        target = columns.find(options.target_column, "--target-column")
    else:
        source, target = (0, 1) if third_is_weight else _node_columns(columns, weight)
    if len({source, target, weight}) < 3:
        raise InputError("the source, the target and the weight must be different columns.")

    rest = [at for at in range(len(columns.names)) if at not in (source, target)]
    rest = [at for at in rest if columns.names[at] or any(columns.cells(at))]
    if options.weight_column is None and rest:
        if third_is_weight:
            weight = rest[0]
        elif is_generic(columns.names):
            weight = _unnamed_weight(columns, rest, (source, target), options)
        elif (named := usual_weight([columns.names[at] for at in rest])) is not None:
            weight = rest[named]

    weights = "no weights" if weight is None else f"weights in {columns.title(weight)}"
    notes.append(f"Nodes in {columns.title(source)} and {columns.title(target)}; {weights}.")
    if unused := [at for at in rest if at != weight]:
        could_count = options.weight_column is None and weight is None
        could_count &= any(
            columns.mostly(is_number, at)
            and not is_aside(columns.names[at])
            and not _is_row_number(columns.cells(at))
            for at in unused[:_MOST_COMPARED]
        )
        notes.append(f"Not used: {columns.titles(unused)}.")
        if could_count:
            notes.append("Check: if an unused column holds counts, name it with --weight-column.")
    return source, target, weight


def _node_columns(columns: Columns, weight: int | None) -> tuple[int, int]:
    names = columns.names
    pairs = node_pairs(names)
    if len(pairs) == 1:
        return pairs[0]
    if pairs:
        raise InputError(
            f"the nodes could be in any of {columns.titles(sorted({*sum(pairs, ())}))}. "
            f"{_NAME_THE_NODES}."
        )
    possible = [at for at in range(len(names)) if at != weight]
    if len(possible) > _MOST_COMPARED:
        raise InputError(
            f"there are {len(names):,} columns: not an edge list with the usual names, nor a "
            f"square matrix. {_NAME_THE_NODES}, or give --format matrix to see what is amiss."
        )
    if len(possible) > 2:
        aside = set(weight_names(names))
        aside |= {at for at in possible if any(names) and is_aside(names[at])}
        aside |= {at for at in possible if all(map(is_date, columns.sample(at)))}
        possible = [at for at in possible if at not in aside]
    if len(possible) < 2:
        raise InputError(f"two columns of nodes were not found. {_NAME_THE_NODES}.")
    if len(possible) == 2:
        return possible[0], possible[1]
    return _by_shared_labels(columns, possible)


def _by_shared_labels(columns: Columns, possible: list[int]) -> tuple[int, int]:
    """Take the first two columns, or the two of text, unless others look as much like nodes."""
    values = {at: set(columns.cells(at)) - {""} for at in possible}
    shared = {
        (one, other): len(values[one] & values[other]) / len(values[one] | values[other])
        for one, other in combinations(possible, 2)
    }
    textual = [at for at in possible if not columns.mostly(is_number, at)]
    chosen = possible[0], possible[1]
    linked_text = [pair for pair in combinations(textual, 2) if shared[pair]]
    if len(linked_text) == 1 and shared[chosen] < 0.2:
        chosen = linked_text[0]
    elif find_name("id", columns.names) == chosen[0] and _is_row_number(columns.cells(chosen[0])):
        chosen = possible[1], possible[2]
    labels = values[chosen[0]] | values[chosen[1]]

    def is_rival(pair: tuple[int, int]) -> bool:
        size = len(values[pair[0]] | values[pair[1]])
        if set(chosen) <= set(textual):
            # A third column of the same labels is a list of neighbours; fewer labels are kinds.
            linked = set(pair) <= set(textual) and not set(pair).isdisjoint(chosen)
            return shared[pair] > 0.2 and (linked or size > len(labels))
        if _is_row_number(columns.cells(chosen[0])) and chosen[1] in pair:
            return shared[pair] > max(0.2, shared[chosen])
        # Among a handful of small numbers, weights and labels coincide by chance.
        telling = shared[chosen] == 0 or size >= 10
        return telling and shared[pair] > max(0.2, 2 * shared[chosen])

    rivals = [pair for pair in shared if pair != chosen and is_rival(pair)]
    is_evident = is_generic(columns.names) or shared[chosen] > 0.1 or list(chosen) == textual
    if is_evident and not rivals:
        return chosen
    best = max(rivals or shared, key=shared.__getitem__)
    likely = [columns.names[at] or str(at + columns.margin + 1) for at in best]
    hint = f" (perhaps {' and '.join(map(quoted, likely))})" if shared[best] else ""
    raise InputError(
        f"the nodes could be in any two of {columns.titles(possible)}. {_NAME_THE_NODES}{hint}. "
        "Each row must be one edge."
    )


def _is_row_number(cells: list[str]) -> bool:
    """Whether the cells count the rows from 0 or 1, in any order."""
    distinct = set(cells)
    if not len(distinct) == len(cells) > 5:
        return False
    first = int("0" not in distinct)
    return distinct.issuperset(map(str, range(first, first + len(cells))))


def _unnamed_weight(
    columns: Columns, rest: list[int], ends: tuple[int, int], options: Options
) -> int | None:
    numeric = [at for at in rest if at > min(ends) and columns.mostly(is_number, at)]
    numeric = [at for at in numeric if not columns.mostly(_is_unix_time, at)]
    if len(numeric) > 1:
        raise InputError(
            f"the weights could be in any of {columns.titles(numeric)}. Choose one with "
            "--weight-column, or give --weight-column none. If this is meant as a matrix, it is "
            "not square."
        )
    if numeric and options.edges != "binary" and _could_be_time(columns, numeric[0], ends):
        raise InputError(
            f"{columns.title(numeric[0])} could hold counts or times. Give --weight-column "
            f"{numeric[0] + columns.margin + 1} for counts, or --weight-column none to count "
            "each row once."
        )
    return numeric[0] if numeric else None


def _is_unix_time(cell: str) -> bool:
    """Seconds, or a thousandth, millionth or billionth of them, between 1973 and 2065."""
    whole = cell.partition(".")[0]
    return whole.isdigit() and (len(whole) == 9 or (len(whole) in (10, 13, 16, 19) and whole < "3"))


def _could_be_time(columns: Columns, column: int, ends: tuple[int, int]) -> bool:
    """Years and dates, or large numbers in a log that lists pairs again and again."""
    if all(map(_YEAR_OR_DATE.fullmatch, columns.cells(column))):
        return True
    if not columns.mostly(lambda cell: cell.isdigit() and len(cell) > 3, column):
        return False
    sources, targets = map(columns.cells, ends)
    return len(set(zip(sources, targets, strict=True))) < 0.9 * len(sources)
