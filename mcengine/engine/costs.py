"""Guesses at a cell's time and memory, made before any replicate has been timed."""

import dataclasses

from mcengine.engine.clusters import Placement, usable_cores
from mcengine.engine.events import Listener, Notice
from mcengine.errors import InputError
from mcengine.spectra import solver_bytes, solver_seconds
from mcengine.study.plan import describe
from mcengine.study.recipe import Recipe

_PROCESS_BYTES = 350e6
_BYTES_A_PAIR = 64


def replicate_seconds(recipe: Recipe) -> float:
    solving = recipe.eigenvectors and solver_seconds(recipe.n, recipe.pairs, recipe.eigenvectors)
    return 1e-4 + 2e-8 * (recipe.n + recipe.pairs) + solving


def worker_bytes(recipe: Recipe) -> float:
    solving = recipe.eigenvectors and solver_bytes(recipe.n, recipe.pairs, recipe.eigenvectors)
    return _PROCESS_BYTES + _BYTES_A_PAIR * (recipe.n + recipe.pairs) + solving


def machine_bytes() -> int:
    from distributed.system import memory_limit

    return memory_limit()


def fit_memory(recipes: list[Recipe], placement: Placement, listener: Listener) -> Placement:
    """Refuse a cell that no worker can hold, and start no more local workers than fit."""
    largest = max(recipes, key=worker_bytes)
    needed = worker_bytes(largest)
    is_local = (
        placement.client is None and placement.cluster is None and placement.scheduler is None
    )
    available = machine_bytes() if is_local else placement.worker_memory()
    if not available:
        return placement
    need = (
        f"the cell {describe(largest.background)}, with {largest.eigenvectors:,} eigenvectors, "
        f"needs about {needed / 1e9:,.1f} GB of memory a worker, and "
        f"{'this machine' if is_local else 'a worker'} has {available / 1e9:,.1f} GB."
    )
    fitting = int(available // needed)
    if fitting < 1:
        raise InputError(f"{need} Lower n, density or m, or run on workers with more memory.")
    if not is_local or fitting >= (placement.workers or usable_cores()):
        return placement
    if placement.workers is not None:
        raise InputError(f"workers = {placement.workers}: {need} Use at most {fitting}.")
    listener(Notice(f"Starting only {fitting} of the workers: {need}"))
    return dataclasses.replace(placement, workers=fitting)
