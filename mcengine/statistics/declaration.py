"""What a test declares. The engine, the store and the report know tests by this alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from mcengine._compiled import Floats, Nodes

LawName = Literal["chi2", "gumbel"]


@dataclass(frozen=True, kw_only=True)
class Statistic:
    """``compute`` and ``suspects`` take a Sample, then keywords.

    The keywords are one value for each of ``axes``, the study's value for each of ``options``,
    and ``reference`` if the test has ``fit_history``.
    """

    name: str
    #: Larger is more anomalous. May be infinite; NaN says that it is undefined on this graph.
    compute: Callable[..., float]
    #: The same values for a whole Stack, if that is quicker than one sample after another.
    compute_stack: Callable[..., Floats] | None = None
    #: The nodes that the test blames.
    suspects: Callable[..., Nodes] | None = None
    #: Whether an eigenvector that it used is not unique, if ``eigenvectors`` cannot tell.
    repeated: Callable[..., bool] | None = None
    #: The benchmark law, or None for a test judged by calibrated thresholds alone.
    law: LawName | None = None
    #: Grid axes that the test varies over, such as k or m.
    axes: tuple[str, ...] = ()
    #: Study-wide settings that the test reads, such as ``angles``.
    options: tuple[str, ...] = ()
    #: How many leading eigenvectors it needs: a number, or the axis that holds the number.
    eigenvectors: int | Literal["m"] = 0
    #: Turns the L1 norms of the null history (history x m) into the ``reference``.
    fit_history: Callable[[Floats], Any] | None = None
