"""How LLVM treats a kernel's loops."""

from typing import Any

from numba import types

from mcengine._hardware.vector import primitive


@primitive
def as_written(_: Any) -> Any:
    """Keep LLVM from unrolling and vectorising the calling kernel's loops.

    Where they are vectors already, that would only spill registers and be slow to compile.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noimplicitfloat")

    return types.void(), emit
