"""Networks that are already in memory: SciPy, NumPy, pandas, networkx, or a list of edges."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from mcengine.errors import InputError
from mcengine.graphs.graph import Graph
from mcengine.networks.columns import Columns, choose_columns
from mcengine.networks.edge_list import check_ends
from mcengine.networks.limits import check_size
from mcengine.networks.names import node_pairs
from mcengine.networks.network import Listing
from mcengine.networks.options import Options
from mcengine.networks.weights import attribute_weights, parse_weights
from mcengine.networks.wording import quoted

_ENDS = ("source_column", "target_column")


def read_object(source: Any, options: Options) -> Listing:
    text_only = ("header", "separator", "comment", "encoding", "skip_rows")
    options.refuse(text_only, "a network that is not a file")
    if options.format not in (None, "edgelist", "matrix"):
        options.refuse(("format",), "a network that is not a file")
    if _is_from(source, "networkx", "Graph"):
        return _from_networkx(source, options)
    if _is_from(source, "pandas", "DataFrame"):
        return _from_frame(source, options)
    if isinstance(source, Graph):
        source = source.adjacency
    if sparse.issparse(source):
        return _from_matrix(source, None, "SciPy sparse matrix", options)
    if isinstance(source, np.ndarray | list | tuple):
        return _from_rows(source, options)
    raise InputError(
        f"cannot read a network from a {type(source).__name__}. Pass a path, a SciPy sparse or "
        "NumPy adjacency matrix, a pandas edge list, a list of edges or a networkx graph."
    )


def _is_from(source: object, module: str, name: str) -> bool:
    """Test a type without importing its library: whoever holds one has imported it already."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))


def as_label(value: object) -> str:
    """Whole floats lose their ".0", as one missing value turns a column of integers to floats."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(int(value) if value.is_integer() else value)
    return "" if value is None else str(value)


def _distinct_labels(nodes: Iterable[object]) -> list[str]:
    labels = list(map(as_label, nodes))
    if len(set(labels)) < len(labels):
        twice = Counter(labels).most_common(1)[0][0]
        raise InputError(f"two nodes are both written {quoted(twice)}. Give each its own label.")
    return labels


def _from_networkx(graph: Any, options: Options) -> Listing:
    options.refuse(_ENDS, "a networkx graph")
    check_size(len(graph), "nodes")
    index = {node: position for position, node in enumerate(graph)}
    ends = []
    attributes: dict[str, dict[int, str]] = defaultdict(dict)
    for edge, (source, target, data) in enumerate(graph.edges(data=True)):
        ends.append((index[source], index[target]))
        for name, value in data.items():
            attributes[str(name)][edge] = str(value)
    notes: list[str] = []
    weights = attribute_weights(attributes, len(ends), options, notes)
    sources, targets = np.array(ends, dtype=np.int64).reshape(-1, 2).T
    kind = f"networkx {type(graph).__name__}"
    return Listing(_distinct_labels(graph), sources, targets, weights, kind, notes)


def _from_matrix(matrix: Any, labels: list[str] | None, kind: str, options: Options) -> Listing:
    options.refuse(_ENDS if options.ignores_weights else (*_ENDS, "weight_column"), "a matrix")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"an adjacency matrix is square, and this has the shape {matrix.shape}. "
            "If its rows are edges, pass format='edgelist'."
        )
    n = matrix.shape[0]
    check_size(n, "nodes")
    if matrix.dtype.kind == "c":
        raise InputError("the matrix is complex. Pass real counts.")
    try:
        entries = sparse.coo_array(matrix.astype(np.float64))
    except (TypeError, ValueError):
        raise InputError("the matrix holds something other than numbers. Pass counts.") from None
    entries.sum_duplicates()
    entries.eliminate_zeros()
    notes = [] if labels else [f"No labels: nodes are numbered 0 to {n - 1}, as the rows are."]
    labels = labels or list(map(str, range(n)))
    rows, cols = entries.row.astype(np.int64), entries.col.astype(np.int64)
    weights = None if options.ignores_weights else entries.data
    listing = Listing(labels, rows, cols, weights, kind, notes)
    if (missing := np.flatnonzero(np.isnan(entries.data) & (rows != cols))).size:
        raise InputError(f"{listing.describe(missing[0])} is NaN. Put 0 where there is no edge.")
    return listing


def _from_frame(frame: Any, options: Options) -> Listing:
    if frame.empty:
        raise InputError("the DataFrame is empty.")
    could_be_matrix = options.format != "edgelist" and options.source_column is None
    if could_be_matrix and (matrix := _frame_as_matrix(frame, options)):
        return matrix

    def cells(column: int) -> list[str]:
        try:
            codes, values = frame.iloc[:, column].factorize()
        except TypeError:
            raise InputError(
                f"the column {quoted(names[column])} holds lists or the like. Give each edge a "
                "row of its own with DataFrame.explode, or drop the column."
            ) from None
        return list(np.array([*map(as_label, values), ""], dtype=object)[codes].tolist())

    names = [str(name) for name in frame.columns]
    return _from_columns(Columns(names, cache(cells)), "pandas edge list", options)


def _frame_as_matrix(frame: Any, options: Options) -> Listing | None:
    kind, n = "pandas adjacency matrix", len(frame)
    columns = list(map(as_label, frame.columns))
    # read_csv without index_col leaves the labels of the rows in the first column.
    if len(columns) == n + 1 > 3 and set(map(as_label, frame.iloc[:, 0])) == set(columns[1:]):
        frame, columns = frame.iloc[:, 1:].set_axis(frame.iloc[:, 0]), columns[1:]
    square = len(columns) == n
    rows = list(map(as_label, frame.index)) if square else []
    agree = square and set(rows) == set(columns)
    if agree and (n > 3 or rows[0] != "0"):
        column_of = {label: at for at, label in enumerate(_distinct_labels(frame.columns))}
        matrix = frame.iloc[:, [column_of[label] for label in rows]].to_numpy()
        return _from_matrix(matrix, rows, kind, options)
    if options.format is None and node_pairs(columns):
        return None
    all_numbers = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    is_labelled = frame.index.dtype.kind == "O" or frame.columns.name is not None
    if options.format == "matrix" or (all_numbers and (is_labelled or (square and n > 4))):
        if rows != list(map(str, range(n))):
            raise InputError(
                "the index and the columns of a matrix need the same labels: see "
                "DataFrame.reindex. If the rows are edges, pass format='edgelist'."
            )
        return _from_matrix(frame.to_numpy(), _distinct_labels(frame.columns), kind, options)
    if agree and _could_be_matrix(frame.to_numpy()):
        raise _ambiguous()
    return None


def _could_be_matrix(array: Any) -> bool:
    return array.dtype.kind in "biuf" and (not array.diagonal().any() or (array == array.T).all())


def _ambiguous() -> InputError:
    return InputError(
        "these rows could be an adjacency matrix or a list of edges. "
        "Pass format='matrix' or format='edgelist'."
    )


def _from_rows(rows: Any, options: Options) -> Listing:
    """An array is a matrix unless the user says otherwise; a list may be either."""
    if np.ma.is_masked(rows):
        raise InputError(
            "the matrix has masked entries. Pass matrix.filled(0) if they are no edges."
        )
    is_array = isinstance(rows, np.ndarray)
    if is_array and options.format != "edgelist" and options.source_column is None:
        return _from_matrix(np.asarray(rows), None, "NumPy adjacency matrix", options)
    table: Sequence[Any] = rows.tolist() if is_array and rows.ndim else rows
    is_table = isinstance(table, list | tuple) and all(
        isinstance(row, list | tuple | np.ndarray) for row in table
    )
    widths = {len(row) for row in table} if is_table else set()
    if len(widths) != 1 or min(widths) < 2:
        raise InputError("pass rows of one length: (source, target) or (source, target, weight).")
    (width,) = widths
    if options.format == "matrix" or (options.format is None and width == len(table) > 3):
        return _from_matrix(np.array(table), None, "Adjacency matrix", options)
    if options.format is None and width == len(table) and _could_be_matrix(np.array(table)):
        raise _ambiguous()
    if any(isinstance(cell, dict) for cell in table[0]):
        raise InputError("these edges carry attributes. Pass the networkx graph itself.")
    columns = Columns([""] * width, cache(lambda at: [as_label(row[at]) for row in table]))
    return _from_columns(columns, "List of edges", options, third_is_weight=True)


def _from_columns(
    columns: Columns, kind: str, options: Options, *, third_is_weight: bool = False
) -> Listing:
    notes: list[str] = []
    source, target, weight = choose_columns(
        columns, options, notes, third_is_weight=third_is_weight
    )

    def place(row: int) -> str:
        return f"the row at position {row}"

    for end in (source, target):
        if "" in columns.cells(end):
            raise InputError(
                f"{place(columns.cells(end).index(''))} has no node in {columns.title(end)}. "
                "Complete or drop it; pandas reads a label such as NA as missing unless given "
                "keep_default_na=False."
            )
    weights = None if weight is None else parse_weights(columns.cells(weight), place, options)
    listing = Listing.of_labels(columns.cells(source), columns.cells(target), weights, kind)
    listing.notes, listing.place = notes, place
    check_ends(listing, guessed=options.source_column is None and len(columns.names) > 2)
    return listing
