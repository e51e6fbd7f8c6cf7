"""``min`` and ``max`` of two numbers, as one instruction.

numba compiles its own anew for each type and each kind of caller, which delays a first run.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

from numba import types

from mcengine._hardware.vector import primitive

Number = TypeVar("Number", int, float)


class _Choice(Protocol):
    def __call__(self, first: Number, second: Number, /) -> Number: ...


def _choice(comparison: str) -> Callable[..., Any]:
    def choose(_: Any, first: Any, second: Any) -> Any:
        whole = isinstance(first, types.Integer) and isinstance(second, types.Integer)
        kind = types.int64 if whole else types.float64

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            compare = builder.icmp_signed if whole else builder.fcmp_ordered
            return builder.select(compare(comparison, values[1], values[0]), values[1], values[0])

        return kind(kind, kind), emit

    return primitive(choose)


lesser, greater = cast(_Choice, _choice("<")), cast(_Choice, _choice(">"))
