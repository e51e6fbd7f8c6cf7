"""Memory that a kernel need not allocate: its stack, and tables that are part of its code."""

from typing import Any

from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from mcengine._hardware.vector import primitive
from mcengine._numba_internals import alloca_once

_LINE_BYTES = 64


@primitive
def on_stack(_: Any, size: Any, dtype: Any) -> Any:
    """``np.empty`` for a constant size. It lasts only until the function that asks returns."""
    kind = types.Array(dtype.instance_type, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.get_data_type(kind.dtype)
        room = alloca_once(builder, element, size=size.literal_value)
        room.align = _LINE_BYTES
        length, step = (
            context.get_constant(types.intp, number)
            for number in (size.literal_value, context.get_abi_sizeof(element))
        )
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array, data=room, shape=[length], strides=[step], itemsize=step, meminfo=None
        )
        return array._getvalue()

    return (kind(size, dtype), emit) if isinstance(size, types.IntegerLiteral) else None


def table_of(builder: Any, name: str, entries: NDArray[Any], row: Any) -> Any:
    """For code that is being emitted: a pointer to ``entries``, as rows of the given type."""
    if name not in builder.module.globals:
        kind = ir.ArrayType(ir.IntType(8), entries.nbytes)
        table = ir.GlobalVariable(builder.module, kind, name)
        table.initializer = kind(bytearray(entries.tobytes()))
        table.global_constant, table.linkage, table.align = True, "internal", _LINE_BYTES
    return builder.bitcast(builder.module.globals[name], row.as_pointer())
