"""GraphML, streamed through a parser that expands no entity and fetches nothing.

networkx would do both to a hostile file, and holds the whole document in memory.
"""

import re
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from mcengine.errors import InputError
from mcengine.networks.attributed import Collector
from mcengine.networks.network import Listing
from mcengine.networks.options import Options
from mcengine.networks.wording import quoted


class _Handler:
    """Receives the parser's events."""

    def __init__(self) -> None:
        self.collector = Collector()
        self._path: list[str] = []
        self._graphs = 0
        self._names: dict[str, str] = {}
        self._key: dict[str, str] = {}
        self._edge_defaults: dict[str, str] = {}
        self._open: list[tuple[dict[str, str], dict[str, str]]] = []  # XML attributes, and data
        self._data_key = ""
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        if not self._path and tag != "graphml":
            raise InputError(
                f"this is XML of the kind {quoted(tag)}, not GraphML. Export the network as "
                "GraphML or CSV; a saved web page needs its raw file downloaded instead."
            )
        self._path.append(tag)
        self._text.clear()
        if tag == "data":
            self._data_key = attributes.get("key", "")
        elif tag in ("node", "edge"):
            self._open.append((attributes, dict(self._edge_defaults) if tag == "edge" else {}))
        elif tag == "key":
            self._key = attributes
            self._names[attributes.get("id", "")] = attributes.get("attr.name", "")
        elif tag == "hyperedge":
            raise InputError("hyperedges cannot be tested. Write each as edges between pairs.")
        elif tag == "graph" and len(self._path) == 2:
            self._graphs += 1
            if self._graphs > 1:
                raise InputError("the file holds more than one graph. Keep only one.")

    def data(self, text: str) -> None:
        self._text.append(text)

    def end(self, _tag: str) -> None:
        tag = self._path.pop()
        if tag == "data" and self._path[-1] in ("node", "edge"):
            if text := "".join(self._text).strip():
                self._open[-1][1][self._names.get(self._data_key) or self._data_key] = text
        elif tag == "edge":
            attributes, data = self._open.pop()
            if "weight" in attributes:
                data.setdefault("weight", attributes["weight"])
            self.collector.add_edge(attributes.get("source"), attributes.get("target"), data)
        elif tag == "node":
            attributes, data = self._open.pop()
            self.collector.add_node(attributes.get("id"), data)
        elif tag == "NodeLabel" and self._open:  # where yEd keeps a node's name
            self._open[-1][1].setdefault("label", "".join(self._text).strip())
        elif tag == "default" and self._key.get("for", "all") in ("edge", "all"):
            name = self._key.get("attr.name") or self._key.get("id", "")
            self._edge_defaults[name] = "".join(self._text).strip()

    def close(self) -> None:
        """The parser calls this last."""


def read_graphml(text: str, options: Options) -> Listing:
    handler = _Handler()
    parser = XMLParser(target=handler)
    try:
        # The text is decoded already, so the declaration has nothing left to say.
        parser.feed(re.sub(r"\A(\s*+)<\?xml[^>]*>", r"\1", text, count=1))
        parser.close()
    except DefusedXmlException:
        raise InputError(
            "this XML defines entities, which are never expanded because they can exhaust memory "
            "or read other files. Remove the <!DOCTYPE ...> and write the text in full."
        ) from None
    except ParseError as error:
        raise InputError(
            f"this is not well-formed XML ({error}). If it is not simply cut short, look there "
            "for a bare & or <, which are written &amp; and &lt;."
        ) from None
    return handler.collector.listing("GraphML", options)
