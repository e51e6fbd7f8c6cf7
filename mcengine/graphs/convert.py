"""Graphs from and to other libraries."""

from typing import Any

import numpy as np
from scipy import sparse

from mcengine.errors import InputError
from mcengine.graphs.graph import Graph


def as_graph(source: Any) -> Graph:
    """Accept a networkx graph, or a square, symmetric, non-negative matrix, sparse or dense.

    >>> as_graph([[0, 2], [2, 1]]).degrees
    array([2., 3.])
    """
    if isinstance(source, Graph):
        return source
    matrix = _as_matrix(source)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    wrong = matrix.data[~(np.isfinite(matrix.data) & (matrix.data >= 0))]
    if wrong.size:
        raise InputError(
            f"the graph has an edge of weight {wrong[0]:g}. Use finite weights of 0 or more."
        )
    rows, cols = (matrix != matrix.T).nonzero()
    if rows.size:
        i, j = rows[0], cols[0]
        raise InputError(
            f"the graph is not symmetric: entry ({i}, {j}) is {matrix[i, j]} but ({j}, {i}) is "
            f"{matrix[j, i]}. Make it undirected, as with A + A.T or to_undirected()."
        )
    upper = sparse.triu(matrix, format="coo")
    weights = None if np.all(upper.data == 1) else upper.data
    return Graph(matrix.shape[0], upper.row.astype(np.int32), upper.col.astype(np.int32), weights)


def to_networkx(graph: Graph) -> Any:
    """A ``networkx.Graph`` on the nodes 0 to n - 1; counts become the attribute ``weight``."""
    import networkx

    result = networkx.empty_graph(graph.n)
    ends = graph.rows.tolist(), graph.cols.tolist()
    if graph.weights is None:
        result.add_edges_from(zip(*ends, strict=True))
    else:
        result.add_weighted_edges_from(zip(*ends, graph.weights.tolist(), strict=True))
    return result


def _as_matrix(source: Any) -> sparse.csr_array:
    # Told by its attributes, since importing networkx takes a fifth of a second.
    if hasattr(source, "adj") and hasattr(source, "nodes"):
        return _from_networkx(source)
    try:
        matrix = source if sparse.issparse(source) else np.asarray(source)
    except ValueError:
        matrix = np.array(None)
    if matrix.dtype.kind not in "biuf" or matrix.ndim == 0:
        raise InputError(
            f"cannot read this {type(source).__name__} as a graph. "
            "Give a networkx graph, or a SciPy or NumPy adjacency matrix of real numbers."
        )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the adjacency matrix has shape {matrix.shape}. Give a square one.")
    return sparse.csr_array(matrix.astype(np.float64))


def _from_networkx(source: Any) -> sparse.csr_array:
    import networkx

    if not len(source):
        return sparse.csr_array((0, 0))
    # Nodes numbered 0 to n - 1 keep their numbers, in whatever order they were added.
    numbers = range(len(source))
    order = list(numbers if set(source) == set(numbers) else source)
    try:
        return networkx.to_scipy_sparse_array(source, nodelist=order, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"an edge's weight is not a number ({error}). Use numbers.") from error
