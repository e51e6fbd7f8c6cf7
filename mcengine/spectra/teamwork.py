"""Lanczos steps on a large sparse graph, with each product shared between threads.

One thread sums a whole row, and all the rest of a step. So no bit depends on how many there are.
"""

import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from mcengine._compiled import Floats, kernel
from mcengine.spectra import products
from mcengine.spectra.layouts import Ends, Offsets, Operator
from mcengine.spectra.recurrence import advance, before_and_after

#: A thread's part of a product needs this many entries, or waking it takes longer than it saves.
ENTRIES_A_THREAD = 2**18


def useful_threads(operator: Operator, available: int) -> int:
    if operator.ends is None:
        return 1
    return max(1, min(available, int(operator.ends[-1, -1]) // ENTRIES_A_THREAD))


def advance_together(
    threads: int, operator: Operator, run: tuple[Any, ...], first: int, last: int
) -> None:
    """What ``advance(*operator, *run, first, last)`` does."""
    ends, offsets, weights = operator[:3]
    assert ends is not None
    assert offsets is not None
    assert weights is not None
    roots, terms, *_, ring = run
    own, *others = itertools.pairwise(_cuts(ends, threads))
    # With no panel, a step takes the product as made.
    complete: Callable[..., None] = partial(advance, *operator._replace(ends=ends[:0]), *run)
    complete(first, first)  # This lays out the start vectors.
    with ThreadPoolExecutor(len(others), "mcengine-product") as helpers:
        for product in range(first, last):
            whole = ends, offsets, weights, terms, ring, roots.size + 1, product
            parts = [helpers.submit(_multiply, *whole, *slices) for slices in others]
            _multiply(*whole, *own)
            for part in parts:
                part.result()
            complete(product, product + 1)


def _cuts(ends: Ends, parts: int) -> list[int]:
    """Between slices, so that the parts have about as many entries each."""
    entries = np.diff(ends.ravel(), prepend=0).reshape(ends.shape).sum(axis=0).cumsum()
    between = np.searchsorted(entries, entries[-1] * np.arange(1, parts) / parts)
    return [0, *between.tolist(), len(entries)]


@kernel(allocates=False)
def _multiply(
    ends: Ends,
    offsets: Offsets,
    weights: Floats,
    terms: Floats,
    ring: Floats,
    degree: int,
    product: int,
    first: int,
    last: int,
) -> None:
    x, y = before_and_after(terms, ring, degree, product // degree, product % degree)
    products.multiply_slices(ends, offsets, weights, x, y, first, last)
