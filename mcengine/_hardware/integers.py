"""Short vectors of 32-bit whole numbers, for compiled kernels. Nothing here checks bounds."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from mcengine._hardware.vector import INDEX, Vector, address_of, primitive, repeated


class Integers(types.Type):
    element = types.int32

    def __init__(self, width: int) -> None:
        self.width, self.lowered = width, ir.VectorType(INDEX, width)
        super().__init__(name=f"Integers{width}")


register_model(Integers)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.lowered))


def spread(builder: Any, value: Any, width: int) -> Any:
    """A vector as it is; a whole number of 32 bits or more in every lane."""
    if isinstance(value.type, ir.VectorType):
        return value
    return repeated(builder, builder.trunc(value, INDEX), width)


@primitive
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """``array[offset : offset + width]``, for a constant width."""
    kind = Integers(width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address_of(context, builder, signature, values, kind.lowered), align=4)

    fits = array.dtype == kind.element and array.layout == "C"
    return (kind(array, offset, width), emit) if fits else None


@primitive
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """``array[offset : offset + width] = vector``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], address_of(context, builder, signature, values, vector.lowered), 4)

    fits = array.dtype == vector.element and array.layout == "C"
    return (types.void(array, offset, vector), emit) if fits else None


@primitive
def full(_: Any, width: Any, number: Any) -> Any:
    kind = Integers(width.literal_value)
    return kind(width, types.int64), lambda context, builder, _, v: spread(
        builder, v[1], kind.width
    )


def _lanewise(operation: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """The right operand may be a number."""

    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return operation(builder, values[0], spread(builder, values[1], left.width))

        return left(left, left if isinstance(right, Integers) else types.int64), emit

    return primitive(apply)


subtract = _lanewise(ir.IRBuilder.sub)
bitwise_and = _lanewise(ir.IRBuilder.and_)
bitwise_or = _lanewise(ir.IRBuilder.or_)
left_shift = _lanewise(ir.IRBuilder.shl)
right_shift = _lanewise(ir.IRBuilder.ashr)
minimum = _lanewise(lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))
maximum = _lanewise(lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), b, a))


@primitive
def bits_of(_: Any, singles: Any) -> Any:
    """``singles.view(np.int32)``."""
    kind = Integers(singles.width)
    return kind(singles), lambda context, builder, _, v: builder.bitcast(v[0], kind.lowered)


@primitive
def double(_: Any, vector: Any) -> Any:
    """``vector.astype(np.float64)``."""
    kind = Vector(vector.width)
    return kind(vector), lambda context, builder, _, v: builder.sitofp(v[0], kind.lowered)


@primitive
def store_bytes(_: Any, array: Any, offset: Any, numbers: Any) -> Any:
    """As ``store``, from floats that are whole numbers from 0 to 127."""
    words, narrow = Integers(numbers.width).lowered, ir.VectorType(ir.IntType(8), numbers.width)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = address_of(context, builder, signature, values, narrow)
        builder.store(builder.trunc(builder.fptosi(values[2], words), narrow), first, 1)

    fits = array.dtype == types.uint8 and array.layout == "C"
    return (types.void(array, offset, numbers), emit) if fits else None
