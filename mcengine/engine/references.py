"""What a historical test knows of the null history."""

from typing import Any

from mcengine._compiled import Floats
from mcengine.study.plan import Column
from mcengine.study.recipe import Recipe


def history_need(recipe: Recipe, column: Column) -> int:
    """How many norms of each history graph a column needs; 0 if it needs no history."""
    if column.variable not in recipe.catalogue.tests:
        return 0
    test = recipe.catalogue.test(column.variable)
    return 0 if test.fit_history is None else int(column.values[test.axes.index("m")])


def fit_reference(recipe: Recipe, column: Column, norms: Floats) -> Any:
    fit = recipe.catalogue.test(column.variable).fit_history
    return fit and fit(norms[:, : history_need(recipe, column)])
