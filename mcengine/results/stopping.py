"""How many replicates a cell needs.

A cell is looked at only at checkpoints, and each checkpoint follows from the replicates before it.
So where a cell stops cannot depend on workers, block sizes or interruptions.
"""

import math
from collections.abc import Iterator

import numpy as np

from mcengine.results.store import Store
from mcengine.statistics.laws import benchmark_law
from mcengine.study.plan import Plan, Request

_STEP = 50


def first_checkpoint(plan: Plan) -> int:
    return plan.replicates if plan.standard_error is None else min(plan.replicates, 2 * _STEP)


def waits_for_null(plan: Plan, request: Request) -> bool:
    """Whether the cell's rates need thresholds from its null, which must then stop first."""
    lawless = any(v.role == "statistic" and v.law == "none" for v in plan.variables.values())
    return plan.standard_error is not None and request.null is not None and lawless


def next_checkpoint(
    store: Store, plan: Plan, request: Request, reached: int, null_reached: int | None
) -> int | None:
    """The next checkpoint of a cell that has tried ``reached`` replicates, or None to stop."""
    if plan.standard_error is None or reached >= plan.replicates:
        return None
    rates = _rates(store, plan, request, reached, null_reached)
    following = checkpoint_after(reached, list(rates), plan.standard_error)
    return following and min(following, plan.replicates)


def falls_short(
    store: Store, plan: Plan, request: Request, reached: int, null_reached: int | None
) -> bool:
    """Whether a cell that has stopped did so at the cap, short of the target standard error."""
    if plan.standard_error is None or reached < plan.replicates:
        return False
    rates = _rates(store, plan, request, reached, null_reached)
    return checkpoint_after(reached, list(rates), plan.standard_error) is not None


def checkpoint_after(reached: int, rates: list[tuple[float, int]], target: float) -> int | None:
    """Apply the rule to each rate's alarms and valid replicates.

    Two alarms and two quiet graphs are added to each (Agresti and Coull), so that a rate of 0% or
    100% does not claim an error of zero.

    >>> checkpoint_after(100, [(0, 100)], 0.005), checkpoint_after(400, [(0, 400)], 0.005)
    (200, None)
    """
    shortfall = 0.0
    for alarms, valid in rates:
        rate = (alarms + 2) / (valid + 4)
        shortfall = max(shortfall, rate * (1 - rate) / max(valid, 1) / target**2)
    if shortfall <= 1:
        return None
    return min(2 * reached, _STEP * math.ceil(reached * shortfall / _STEP))


def _rates(
    store: Store, plan: Plan, request: Request, reached: int, null_reached: int | None
) -> Iterator[tuple[float, int]]:
    columns = [c for c in plan.columns(request) if plan.variables[c.variable].role == "statistic"]
    for column, values in zip(columns, store.values(request.cell, columns, reached).T, strict=True):
        valid = values[~np.isnan(values)]
        law = plan.variables[column.variable].law
        null = np.empty(0)
        if law == "none" and request.null is not None and null_reached:
            null = store.values(plan.requests[request.null].cell, [column], null_reached)
            null = null[~np.isnan(null)]
        if law != "none":
            alarms = float(np.sum(valid > benchmark_law(law).isf(plan.alpha)))
        elif null.size:
            alarms = float(np.sum(valid > np.quantile(null, 1 - plan.alpha, method="higher")))
        else:  # A calibrated null alarms at alpha; with no null, assume the worst rate.
            alarms = valid.size * (plan.alpha if request.is_null else 0.5)
        yield alarms, valid.size
