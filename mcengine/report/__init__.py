"""Summaries, plots and the HTML page."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mcengine.report.document.writing import write_report

__all__ = ["write_report"]


def __getattr__(name: str) -> Any:
    # On first use, so that the terminal summary does not wait for matplotlib.
    if name == "write_report":
        from mcengine.report.document.writing import write_report

        return write_report
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
