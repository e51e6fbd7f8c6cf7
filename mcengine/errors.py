"""Errors whose message is written for the user; the command line prints them with no traceback."""

import difflib
from collections.abc import Iterable


class McengineError(Exception):
    """The base of every error that mcengine raises on purpose."""


class InputError(McengineError, ValueError):
    """A study, network or option that cannot be used as given."""


class StoreError(McengineError):
    """A store that cannot be opened, locked, extended or written."""


class ClusterError(McengineError):
    """A cluster that cannot be started, reached or trusted to compute the same numbers."""


def unknown_name(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Build the error for a misspelt name.

    >>> print(unknown_name("model", "rmatt", ["rmat", "chung_lu"]))
    unknown model 'rmatt'. Did you mean 'rmat'? The choices are: rmat, chung_lu.
    """
    known = list(choices)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listing = f"The choices are: {', '.join(known)}." if known else "Remove it: none applies here."
    return InputError(f"unknown {kind} {name!r}.{hint} {listing}")
