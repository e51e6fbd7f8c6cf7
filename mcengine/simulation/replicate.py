"""One replicate: its graph, or its path of graphs."""

import functools
import json
import threading
from collections.abc import Iterator

import numpy as np

from mcengine._compiled import Nodes
from mcengine.graphs.anomalies import choose_by_degree
from mcengine.graphs.bits import choose_nodes
from mcengine.graphs.graph import Graph
from mcengine.graphs.model import Background
from mcengine.graphs.residual import Residual
from mcengine.simulation.paths import draw_path
from mcengine.statistics.sample import Sample
from mcengine.study.axes import Value
from mcengine.study.scenario import Scenario
from mcengine.study.seeds import Purpose, Streams

_NO_NODES: Nodes = np.empty(0, dtype=np.int32)
_BACKGROUNDS_KEPT = 4
_recent = threading.local()


class GraphSampler:
    """Draws a cell's graphs by number, with the nodes planted in each."""

    def __init__(self, scenario: Scenario, purpose: Purpose) -> None:
        self._scenario = scenario
        self._size = 0 if purpose == "history" else scenario.anomaly_size
        self._key = scenario.key if self._size else scenario.background_key
        self._streams = Streams(scenario.seed, purpose, self._key)
        self._plant = scenario.planter() if self._size and not scenario.steps else None
        self._by_degree = bool(self._size) and scenario.anomaly_members == "degree"
        self._cell, self._planned = scenario.cell, scenario.eigenvectors
        self._for_tests = functools.partial(_test_generator, scenario.seed, purpose, self._key)

    @functools.cached_property
    def _background(self) -> Background:
        return _background(self._scenario)

    def __call__(self, number: int) -> tuple[Residual, Nodes]:
        return self.draw(self._streams[number])

    def draw(self, rng: np.random.Generator) -> tuple[Residual, Nodes]:
        background, plant = self._background, self._plant
        if plant is None:
            return background(rng), _NO_NODES
        nodes = _NO_NODES if self._by_degree else choose_nodes(self._scenario.n, self._size, rng)

        def with_anomaly(graph: Graph) -> Graph:
            nonlocal nodes
            if self._by_degree:
                nodes = choose_by_degree(graph, self._size, rng)
            return plant(graph, nodes, rng)

        residual = background(rng, with_anomaly)
        return residual, nodes

    def generators(self, numbers: range) -> list[np.random.Generator]:
        """For a built-in model to ``draw`` those graphs with."""
        if self._plant is None:
            return self._streams.for_raw_words(numbers)
        return [self._streams[number] for number in numbers]

    def sample(self, number: int, residual: Residual, previous: Sample | None = None) -> Sample:
        generator = functools.partial(self._for_tests, number)
        return Sample(
            residual, self._planned, cell=self._cell, generator=generator, previous=previous
        )

    def samples(self, number: int) -> Iterator[tuple[Sample, Nodes]]:
        """What the tests receive at each step. A static replicate is a path of one step."""
        scenario, sample = self._scenario, None
        path = (
            draw_path(scenario, self._background, self._streams[number])
            if scenario.steps
            else [self(number)]
        )
        for residual, planted in path:
            sample = self.sample(number, residual, sample)
            yield sample, planted


def _test_generator(
    seed: int, purpose: Purpose, key: dict[str, Value], number: int, test: str
) -> np.random.Generator:
    return Streams(seed, f"{purpose} test {test}", key)[number]


def _background(scenario: Scenario) -> Background:
    """Each thread keeps its latest backgrounds, one of which the next block most likely shares."""
    catalogue, model = scenario.catalogue, scenario.model
    keywords = catalogue.keywords(model) | scenario.model_axes
    function = catalogue.models[model]
    key = (
        json.dumps([scenario.seed, scenario.background_key, keywords, scenario.counts]),
        function and function.payload,
        catalogue.network_digest,
    )
    kept: dict[object, Background] = vars(_recent).setdefault("backgrounds", {})
    if key not in kept:
        # Large ones are kept one at a time, for the sake of memory.
        while len(kept) >= (_BACKGROUNDS_KEPT if scenario.pairs < 1e6 else 1):
            del kept[next(iter(kept))]
        rng = Streams(scenario.seed, "background", scenario.background_key)[0]
        kept[key] = catalogue.model(model).background(scenario.n, scenario.density, rng, **keywords)
    return kept[key]
