"""The largest input that is read. Each limit is checked before the work that it bounds."""

from mcengine.errors import InputError

LIMITS = {
    "bytes": 256 * 2**20,  # on disk, and again once unpacked
    "lines": 5_000_000,
    "cells": 30_000_000,
    "nodes": 2_000_000,
    "edges": 10_000_000,
}


def check_size(count: int, unit: str) -> None:
    limit = LIMITS[unit]
    if count > limit:
        raise InputError(
            f"too large: {count:,} {unit}, and the limit is {limit:,}. Test a part of the "
            "network, such as one period or one component."
        )
