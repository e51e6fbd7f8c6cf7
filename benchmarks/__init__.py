"""Benchmarks, run from a checkout as ``python -m benchmarks`` or ``python -m benchmarks.NAME``."""
