"""Trying users' functions here, before a cluster starts, so that a typo fails at once."""

import warnings

from mcengine.engine import costs
from mcengine.engine.replicate import Drawer, Measurer
from mcengine.engine.tasks import describe_error
from mcengine.errors import InputError
from mcengine.study.definition import CompiledStudy
from mcengine.study.plan import Request
from mcengine.study.recipe import Recipe


def try_functions(study: CompiledStudy) -> None:
    """One success is enough. A function that fails only sometimes is left to the run."""
    for kind, function in study.catalogue.functions():
        cells = [
            (recipe, request)
            for recipe, request in zip(study.recipes, study.plan.requests, strict=True)
            if (kind != "model" or recipe.model == function.name)
            and (kind != "anomaly" or recipe.anomaly_size)
            and costs.worker_bytes(recipe) < costs.machine_bytes()
        ]
        # Only a cell with an anomaly asks a test for its suspects.
        cells.sort(key=lambda cell: (costs.replicate_seconds(cell[0]), cell[1].is_null))
        test = function.name if kind == "test" else None
        failures, repeats = [], True
        for number, place in enumerate((0, len(cells) // 2, -1) if cells else ()):
            try:
                _try(study, *cells[place], test, number)
                repeats = kind == "test" or _repeats(cells[place][0], number)
                break
            except (Exception, SystemExit) as error:
                failures.append(error)
        if len(failures) == 3:
            first = failures[0]
            cause = str(first) if isinstance(first, InputError) else describe_error(first)
            raise InputError(
                f"the {kind} {function.name} failed when tried on {cells[0][1].label}: {cause}"
            ) from first
        if not repeats:
            warnings.warn(
                f"with the {kind} {function.name}, one seed drew two different graphs, so this "
                "study cannot be repeated or replayed. Take all randomness from rng, as in "
                "seed=rng for networkx.",
                RuntimeWarning,
                stacklevel=2,
            )


def _repeats(recipe: Recipe, number: int) -> bool:
    first, second = (Drawer(recipe, "trial")(number)[0].graph.adjacency for _ in range(2))
    return not (first != second).nnz


def _try(
    study: CompiledStudy, recipe: Recipe, request: Request, test: str | None, number: int
) -> None:
    plan = study.plan
    columns = [c for c in plan.columns(request) if test and plan.variables[c.variable].test == test]
    Measurer(recipe, columns, {})(*Drawer(recipe, "trial")(number))
