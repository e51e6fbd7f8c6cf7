"""The xarray entry point. Loading it also gives plain ``xarray.open_zarr`` the ``mc`` accessor."""

from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

import mcengine.results.accessor  # noqa: F401 (registers the accessor)


class ResultsBackend(BackendEntrypoint):
    description = "Open an mcengine store"

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        from mcengine.results.reading import open_results

        return open_results(filename_or_obj).drop_vars(drop_variables or [], errors="ignore")
