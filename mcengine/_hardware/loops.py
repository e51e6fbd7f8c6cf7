"""How LLVM treats a kernel's loops."""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import types

from mcengine._hardware.vector import INDEX, primitive


@primitive
def as_written(_: Any) -> Any:
    """Keep LLVM from unrolling and vectorising the calling kernel's loops.

    Where they are vectors already, that would only spill registers and be slow to compile.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noimplicitfloat")

    return types.void(), emit


@primitive
def on_cache_line(_: Any) -> Any:
    """As the last statement of a loop, have the loop's code begin on a cache line.

    A tight loop that reaches into one more line than it must takes up to a tenth longer.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        module = builder.module
        hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.align"), INDEX(64)])
        # A loop's node is its own first operand, which also keeps it apart from all others.
        loop = module.add_metadata([ir.MetaDataString(module, str(len(module.metadata)))])
        loop.operands = loop, hint

        # The hint belongs on the jump that ends this block, which numba has yet to emit.
        def jump_back(kind: str, *arguments: Any) -> Any:
            del builder.branch, builder.cbranch
            jump = getattr(builder, kind)(*arguments)
            jump.set_metadata("llvm.loop", loop)
            return jump

        builder.branch, builder.cbranch = (partial(jump_back, k) for k in ("branch", "cbranch"))

    return types.void(), emit
