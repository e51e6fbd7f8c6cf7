"""From results to their page."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib.style
from markupsafe import Markup

from mcengine.errors import InputError
from mcengine.report.cells import counted
from mcengine.report.document.contents import of_single_graphs
from mcengine.report.document.export import chosen_formats, export_files
from mcengine.report.document.figures import Plot
from mcengine.report.drawing.heatmap import SHADES
from mcengine.report.over_time.page import of_paths
from mcengine.report.page import check_page_path, figure_html, panel, render, write_page
from mcengine.report.source import Reportable, Source, one_probability, read_source

PathLike = str | os.PathLike[str]


def write_report(
    store: Reportable,
    output: PathLike,
    *,
    alpha: float | None = None,
    arl: float | None = None,
    power: float = 0.8,
    export: PathLike | None = None,
    formats: str | Iterable[str] | None = None,
) -> Path:
    """Write the report on a study as one HTML file that works offline.

    Parameters
    ----------
    store : path, Dataset or DataArray
        A store, which may be unfinished, or its Dataset, or any selection of that.
    output : path
        The page to write. Only a page that mcengine wrote is ever replaced.
    alpha : float, optional
        The false-alarm rate that the tests aim at. By default it is the study's.
    arl : float, default 100
        In a study over time, the in-control run length at which the charts are compared.
    power : float, default 0.8
        For single graphs, the detection rate at which an anomaly counts as detectable.
    export : path, optional
        A folder in which the tables and figures are also saved, each as a file.
    formats : str or list of str, optional
        What to export. By default all of "csv", "md", "tex", "png", "svg" and "pdf".

    Returns
    -------
    pathlib.Path
        The page.

    Raises
    ------
    InputError
        If an argument cannot be used, or a file that mcengine did not write is in the way.
    StoreError
        If the path holds no store.

    Examples
    --------
    >>> import mcengine
    >>> results = mcengine.open_results("quickstart.zarr").sel(model="rmat")
    >>> nulls = results.chi2.sel(density=0.1, anomaly_size=[0])
    >>> mcengine.write_report(nulls, "nulls.html").name
    'nulls.html'
    """
    suffixes = chosen_formats(formats)
    if formats is not None and export is None:
        raise InputError("formats are for exported files. Also name a folder, with --export DIR.")
    power = one_probability(power, "power")
    source = read_source(store, alpha, arl)
    if source.over_time and power != 0.8:
        raise InputError(
            f"power = {power:g} is for single graphs. A study over time is judged by its delays "
            "at an in-control run length, so give arl instead."
        )
    page = check_page_path(source.outside(output))
    folder = None if export is None else source.outside(export)
    if folder is not None and folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name a folder for the exported files.")

    contents = of_paths(source) if source.over_time else of_single_graphs(source, power)
    # A user's own matplotlib style, dark or set in TeX, is not meant for this page.
    with matplotlib.style.context("default"):
        html = render(
            contents.template,
            title=Path(source.address or source.name).name.removesuffix(".zarr"),
            subtitle=contents.subtitle,
            source=source,
            conclusions=contents.conclusions,
            embed=_embedded,
            counted=counted,
            shades=SHADES,
            **_provenance(source),
            **contents.context,
        )
        if folder is not None:
            export_files(folder, contents.tables, contents.plots, suffixes)
    return write_page(page, html)


def _embedded(plot: Plot) -> Markup:
    ax = plot.draw(ax=panel(3.2, 2.6), **plot.for_page)
    return figure_html(ax, f"{plot.kind}: {plot.title}")


def _provenance(source: Source) -> dict[str, Any]:
    if source.opening is None:
        return {"study": {}, "runs": []}
    attributes, identity = source.opening.results.attrs, source.opening.layout.identity
    study = json.loads(attributes.get("study", "{}"))
    grid, parameters = study.pop("grid", {}), study.pop("model_parameters", {})
    study |= {f"parameters of {model}": values for model, values in parameters.items()}
    code = {key: value for key, value in identity.items() if key.startswith("code of")}
    return {
        "study": {key: _written(value) for key, value in (grid | study | code).items()},
        "runs": json.loads(attributes.get("runs", "[]")),
    }


def _written(value: Any) -> str:
    """A study's value much as its file has it; empty if it was not set."""
    if isinstance(value, list):
        return ", ".join(map(_written, value))
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_written(inner)}" for key, inner in value.items())
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
