"""The way in: recognise what a source is, and hand it to the reader of that format."""

import os
import re
from pathlib import Path
from typing import Unpack

from mcengine.errors import InputError
from mcengine.networks.delimited import read_table
from mcengine.networks.edge_list import read_edge_list
from mcengine.networks.files import blaming, load_text
from mcengine.networks.gml import read_gml
from mcengine.networks.graphml import read_graphml
from mcengine.networks.matrix import read_matrix
from mcengine.networks.network import Listing, Network, merge
from mcengine.networks.numbered import read_dimacs, read_matrix_market, read_pajek
from mcengine.networks.objects import read_object
from mcengine.networks.options import Options, ReaderOptions

# Each format's reader, and what its files say near the top. Extensions are too often wrong.
_FORMATS = {
    "mtx": (read_matrix_market, r"^[ \t]*%+[ \t]*MatrixMarket"),
    "graphml": (read_graphml, r"\A\s*<(?:[?!]|(?:\w+:)?graphml|gexf|html)"),
    "pajek": (read_pajek, r"^[ \t]*\*vertices\b"),
    "dimacs": (read_dimacs, r"\A(?:\s*+c.*+)*+\s*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*$"),
    "gml": (read_gml, r'(?:^|")[ \t]*graph\s*\['),
}
_UNREAD = {
    "JSON": r'\A\s*(?:\{\s*"|\[\s*[\[{])',
    "Graphviz DOT": r'\A\s*(?:strict\s+)?(?:di)?graph\s*(?:\w+|"[^"\n]*")?\s*\{',
    "UCINET DL": r"\Adl[\s,]+n\s*=",
    "GDF": r"\Anodedef>",
}


def read_network(
    source: object, /, *, edges: str | None = None, **options: Unpack[ReaderOptions]
) -> Network:
    """Read a path, a SciPy or NumPy matrix, a pandas edge list or a networkx graph.

    ``edges`` is "binary" or "count"; by default a network is binary when no pair counts more
    than 1. docs/input-formats.md describes the formats and the other options.

    >>> network = read_network([("Bo", "Al"), ("Bo", "Cy"), ("Bo", "Al"), ("Cy", "Di")])
    >>> network.labels, network.graph.weights
    (('Al', 'Bo', 'Cy', 'Di'), array([2., 1., 1.]))
    >>> network.reading[0]
    'List of edges: 4 nodes, 3 edges, counts totalling 4.'
    """
    settings = Options.checked(edges=edges, **options)
    if not isinstance(source, str | os.PathLike):
        return merge(read_object(source, settings), settings)
    path = Path(source)
    with blaming(path):
        text, notes = load_text(path, settings.encoding)
        listing = _read_text(text, settings, notes)
        listing.notes[:0] = notes
        return merge(listing, settings)


def _read_text(text: str, options: Options, notes: list[str]) -> Listing:
    name = options.format or _recognise(text[:262144])
    if name in _FORMATS:
        unused = ("source_column", "target_column", "header", "separator", "comment")
        has_attributes = name in ("gml", "graphml")
        options.refuse((*unused, "skip_rows") if has_attributes else unused, f"the {name} format")
        if not has_attributes and not options.ignores_weights:
            options.refuse(("weight_column",), f"the {name} format")
        return _FORMATS[name][0](text, options)
    table = read_table(text, options, notes)
    could_be_matrix = name == "matrix" or (name is None and options.source_column is None)
    matrix = read_matrix(table, options) if could_be_matrix else None
    return matrix or read_edge_list(table, options)


def _recognise(head: str) -> str | None:
    for name, (_, sign) in _FORMATS.items():
        if re.search(sign, head, re.IGNORECASE | re.MULTILINE):
            return name
    for name, sign in _UNREAD.items():
        if re.search(sign, head, re.IGNORECASE):
            raise InputError(
                f"this looks like {name}, which is not read. Export the network as CSV or "
                "GraphML; if it is an edge list after all, give --format edgelist."
            )
    return None
