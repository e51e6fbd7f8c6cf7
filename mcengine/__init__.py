"""A distributed Monte Carlo engine for evaluating anomaly tests on networks."""

from mcengine._version import __version__

__all__ = ["__version__"]
