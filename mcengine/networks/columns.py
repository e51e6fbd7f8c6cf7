"""Choosing the columns of sources, targets and weights: by option, by name, or by content."""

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
            weight = _unnamed_weight(columns, [at for at in rest if at > min(source, target)])
        elif (named := usual_weight([columns.names[at] for at in rest])) is not None:
            weight = rest[named]

    weights = "no weights" if weight is None else f"weights in {columns.title(weight)}"
    notes.append(f"Nodes in {columns.title(source)} and {columns.title(target)}; {weights}.")
    if unused := [at for at in rest if at != weight]:
        could_count = options.weight_column is None and weight is None
        could_count &= any(
            columns.mostly(is_number, at) and not is_aside(columns.names[at])
            for at in unused[:_MOST_COMPARED]
        )
        hint = " If one holds counts, name it with --weight-column." * could_count
        notes.append(f"Not used: {columns.titles(unused)}.{hint}")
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
        aside |= {at for at in possible if columns.mostly(is_date, at) or not columns.sample(at)}
        possible = [at for at in possible if at not in aside]
    if len(possible) < 2:
        raise InputError(f"two columns of nodes were not found. {_NAME_THE_NODES}.")
    if len(possible) == 2:
        return possible[0], possible[1]
    return _by_shared_labels(columns, possible)


def _by_shared_labels(columns: Columns, possible: list[int]) -> tuple[int, int]:
    """Take the first two columns, unless two others share far more of their values."""
    values = {at: set(columns.cells(at)) - {""} for at in possible}
    shared = {
        (one, other): len(values[one] & values[other]) / len(values[one] | values[other])
        for one, other in combinations(possible, 2)
    }
    usual, best = (possible[0], possible[1]), max(shared, key=shared.__getitem__)
    textual = [at for at in possible if not columns.mostly(is_number, at)]
    if len(textual) == 2:
        pair = textual[0], textual[1]
        if pair == usual or (shared[pair] > 0 and shared[usual] < 0.2):
            return pair
    # Among a handful of small numbers, weights and labels coincide by chance.
    telling = shared[usual] == 0 or len(values[best[0]] | values[best[1]]) >= 10
    if not (telling and shared[best] > max(0.2, 2 * shared[usual])):
        if is_generic(columns.names) or shared[usual] > 0.1:
            return usual
    elif len(possible) == 3 and set(best) <= set(textual):
        return best
    likely = [columns.names[at] or str(at + columns.margin + 1) for at in best]
    raise InputError(
        f"the nodes could be in any two of {columns.titles(possible)}. {_NAME_THE_NODES}"
        + (f" (most likely {' and '.join(map(quoted, likely))})." if shared[best] else ".")
    )


def _unnamed_weight(columns: Columns, rest: list[int]) -> int | None:
    numeric = [at for at in rest if columns.mostly(is_number, at)]
    numeric = [at for at in numeric if not columns.mostly(_is_unix_time, at)]
    if len(numeric) > 1:
        raise InputError(
            f"the weights could be in any of {columns.titles(numeric)}. Choose one with "
            "--weight-column, or give --weight-column none. If this is meant as a matrix, it is "
            "not square."
        )
    return numeric[0] if numeric else None


def _is_unix_time(cell: str) -> bool:
    """Seconds, or a thousandth, millionth or billionth of them, between 1973 and 2065."""
    whole = cell.partition(".")[0]
    return whole.isdigit() and (len(whole) == 9 or (len(whole) in (10, 13, 16, 19) and whole < "3"))
