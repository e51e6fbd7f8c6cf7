"""Each question of the accessor: which cells, which variables, which estimator, which measures."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mcengine.analysis import calibrated, nominal
from mcengine.analysis.cellwise import COUNTS, Question, Scope, answer_cells
from mcengine.analysis.draws import Estimator, oriented
from mcengine.analysis.provenance import companion, selected_from
from mcengine.analysis.selection import SIZE, law_of, names_with_role, statistic_names
from mcengine.errors import InputError, unknown_name
from mcengine.statistics import TESTS
from mcengine.statistics.laws import orientation
from mcengine.study.design import DISTINCT, RECORDED, STATUS, STEP

ESTIMATE = ("standard_error", "low", "high")
ROC_LEVELS = (0, 0.001, 0.002, 0.005, *np.arange(1, 10) / 100, *np.arange(10, 101, 2) / 100)


def as_levels(given: Any, name: str, *, closed: bool = False) -> xr.DataArray:
    """Check one or several probabilities. ``closed`` admits 0 and 1 themselves."""
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    inside = (values >= 0) & (values <= 1) if closed else (values > 0) & (values < 1)
    if values.ndim > 1 or not values.size or not inside.all():
        example = 0.05 if name == "alpha" else 0.95
        raise InputError(
            f"{name} = {given!r} is not a probability between 0 and 1. "
            f"Write {example:.0%} as {example}."
        )
    if values.ndim:
        values = np.array(list(dict.fromkeys(values.tolist())))
    return xr.DataArray(values, dims=[name] * values.ndim, name=name)


def _listed(levels: xr.DataArray) -> tuple[float, ...]:
    return tuple(np.atleast_1d(levels).tolist())


def _axes(results: xr.Dataset, *tests: str) -> list[str]:
    return list(dict.fromkeys(axis for t in tests for axis in results[t].attrs.get("axes", ())))


def _gathered(answers: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """All answers share their coordinates, so there is nothing to align."""
    coordinates = {k: v for answer in answers.values() for k, v in answer.coords.variables.items()}
    return xr.Dataset({name: answer.variable for name, answer in answers.items()}, coordinates)


def _each_test(
    results: xr.Dataset, question: Question, estimator_for: Callable[[str], Estimator]
) -> xr.Dataset:
    answers = {}
    for test in statistic_names(results):
        counts_failures = "left_out" in question.measures
        status = companion(results, test, STATUS) if counts_failures else None
        answers[test] = answer_cells(
            results,
            dataclasses.replace(question, with_status=status is not None),
            [test] if status is None else [test, status],
            estimator_for(test),
            axes=_axes(results, test),
        )
    return _gathered(answers).pipe(_remember_axes, results)


def _remember_axes(answer: xr.Dataset, results: xr.Dataset) -> xr.Dataset:
    """Once k is selected as a scalar, only this tells ``to_frame`` which tests it applies to."""
    for test, variable in answer.data_vars.items():
        variable.attrs["axes"] = _axes(results, str(test))
    return answer


def _calibrated(results: xr.Dataset, estimator: Estimator, *tests: str) -> Estimator:
    return partial(oriented, estimator, [orientation(law_of(results, test)) for test in tests])


def quantiles(results: xr.Dataset, q: Any) -> xr.Dataset:
    levels = as_levels(q, "quantile")
    return _each_test(
        results,
        Question("null", ("value", "low", "high", "benchmark", "valid"), levels),
        lambda test: partial(nominal.quantiles, levels=_listed(levels), law=law_of(results, test)),
    )


def ks_test(results: xr.Dataset) -> xr.Dataset:
    return _each_test(
        results,
        Question("null", ("statistic", "p_value", "valid")),
        lambda test: partial(nominal.ks_test, law=law_of(results, test, needed=True)),
    )


def _against_the_law(
    results: xr.Dataset,
    scope: Scope,
    measures: tuple[str, ...],
    estimator: Callable[..., Any],
    alpha: Any,
) -> xr.Dataset:
    levels = as_levels(alpha, "alpha")
    at_levels = partial(estimator, levels=_listed(levels))
    return _each_test(
        results,
        Question(scope, measures, levels),
        lambda test: partial(at_levels, law=law_of(results, test, needed=True)),
    )


def alarm_rate(results: xr.Dataset, scope: Scope, alpha: Any) -> xr.Dataset:
    measures = ("rate", *ESTIMATE, "alarms", *COUNTS)
    return _against_the_law(results, scope, measures, nominal.alarm_rate, alpha)


def confusion(results: xr.Dataset, alpha: Any) -> xr.Dataset:
    measures = ("true_positives", "false_negatives", "false_positives", "true_negatives")
    return _against_the_law(results, "contrast", measures, nominal.confusion, alpha)


def thresholds(results: xr.Dataset, alpha: Any) -> xr.Dataset:
    levels = as_levels(alpha, "alpha")
    estimator = partial(calibrated.thresholds, levels=_listed(levels))
    return _each_test(
        results,
        Question("null", ("value", "low", "high", "valid"), levels),
        lambda test: partial(estimator, sign=orientation(law_of(results, test))),
    )


def size_adjusted_rate(results: xr.Dataset, alpha: Any) -> xr.Dataset:
    levels = as_levels(alpha, "alpha")
    question = Question("contrast", ("rate", *ESTIMATE, *COUNTS), levels)
    estimator = partial(calibrated.size_adjusted_rate, levels=_listed(levels))
    return _each_test(results, question, partial(_calibrated, results, estimator))


def roc(results: xr.Dataset, alpha: Any) -> xr.Dataset:
    levels = as_levels(ROC_LEVELS if alpha is None else alpha, "alpha", closed=True)
    estimator = partial(calibrated.roc, levels=_listed(levels))
    question = Question("contrast", ("rate",), levels)
    return _each_test(results, question, partial(_calibrated, results, estimator))


def auc(results: xr.Dataset) -> xr.Dataset:
    question = Question("contrast", ("value", *ESTIMATE, "valid"))
    return _each_test(results, question, partial(_calibrated, results, calibrated.auc))


def paired_difference(results: xr.Dataset, a: str, b: str, alpha: Any) -> xr.Dataset:
    tests = statistic_names(results)
    for test in (a, b):
        if test not in tests:
            raise unknown_name("test", test, tests)
    levels = as_levels(alpha, "alpha")
    question = Question("contrast", ("difference", *ESTIMATE, "valid"), levels)
    estimator = partial(calibrated.paired_difference, levels=_listed(levels))
    axes = _axes(results, a, b)
    answer = answer_cells(
        results, question, [a, b], _calibrated(results, estimator, a, b), axes=axes
    )
    return answer.assign_attrs(axes=axes).to_dataset(name=f"{a}_minus_{b}")


def smallest_detectable(results: xr.Dataset, power: float, alpha: Any) -> xr.Dataset:
    target = as_levels(power, "power", closed=True)
    if target.ndim:
        raise InputError(f"power = {power!r} must be one number, such as 0.8.")
    rates = size_adjusted_rate(results, alpha)
    measures = ["value", "low", "high", "largest_tried"]
    smallest: xr.Dataset = xr.apply_ufunc(
        calibrated.smallest_size,
        *(rates.sel(measure=measure, drop=True) for measure in ("rate", "low", "high")),
        kwargs={"sizes": rates[SIZE].to_numpy(), "power": float(target)},
        input_core_dims=[[SIZE]] * 3,
        output_core_dims=[["measure"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"measure": len(measures)}},
        keep_attrs=True,
    )
    return smallest.assign_coords(measure=measures, power=float(target))


def localisation(results: xr.Dataset) -> xr.Dataset:
    precisions, recalls = (
        {results[name].attrs["test"]: name for name in names_with_role(results, role)}
        for role in ("precision", "recall")
    )
    question = Question("anomalies", ("precision", "recall", "valid"))
    answers = {}
    for test, recall in recalls.items():
        if test in precisions:
            axes = _axes(results, test if test in results else recall)
            names = [recall, precisions[test]]
            answer = answer_cells(results, question, names, nominal.localisation, axes=axes)
            answers[test] = answer.assign_attrs(axes=axes)
    if not answers:
        raise InputError(
            "this selection records no localisation. Run the study with localisation = true, "
            "and keep each test's _precision and _recall variables when selecting."
        )
    return _gathered(answers)


def repeated_eigenvalues(results: xr.Dataset, *, required: bool = True) -> xr.Dataset:
    question = Question("all", ("share", "valid"))
    answers = {}
    for test in statistic_names(results):
        estimator, record = _repeats_of(results, test, required)
        names: list[str | xr.Variable] = [test] if record is None else [test, record]
        answers[test] = answer_cells(results, question, names, estimator, axes=_axes(results, test))
    return _gathered(answers).pipe(_remember_axes, results)


def _repeats_of(
    results: xr.Dataset, test: str, required: bool
) -> tuple[Estimator, xr.Variable | None]:
    """How a test's share is found, and from which further variable."""
    if (record := companion(results, test, f"{test}_repeated")) is not None:
        return nominal.recorded_share, record
    used = results[test].attrs.get("eigenvectors", 0)
    if not used or used == RECORDED:
        # Format 1 recorded nothing of the eigenvectors that a user's test asked for.
        opening = selected_from(results.variables[test])
        version = (results if opening is None else opening.results).attrs.get("format_version", 1)
        is_known = not used and (test in TESTS or version > 1)
        return partial(nominal.fixed_share, share=0.0 if is_known else np.nan), None
    distinct = companion(results, test, DISTINCT)
    if distinct is None or (isinstance(used, str) and used not in results.variables):
        if not required:
            return partial(nominal.fixed_share, share=np.nan), None
        if STEP in results[test].attrs.get("axes", ()):
            raise InputError(
                f"a study over time does not record the repeated eigenvalues of {test}. "
                "Run the same cells without steps to count them."
            )
        raise InputError(
            f"repeated eigenvalues of {test} are told from {DISTINCT if distinct is None else used}"
            ", which this selection has dropped or changed. Keep it when selecting."
        )
    return partial(nominal.repeated_share, eigenvectors=used), distinct
