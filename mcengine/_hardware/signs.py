"""A tally of how often each lane's sign changes, along a sequence of vectors of doubles.

Only the upper half of each double is looked at, so one instruction serves two registers. A zero
has a sign too, and so counts on exactly one side.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from mcengine._hardware.processor import REGISTER_DOUBLES
from mcengine._hardware.vector import INDEX, Vector, entry, primitive, shuffle


class Tally(types.Type):
    """Each lane's latest upper half, and its count."""

    def __init__(self, width: int) -> None:
        self.width, self.words = width, ir.VectorType(INDEX, width)
        self.lowered, self.pointer = ir.ArrayType(self.words, 2), self.words.as_pointer()
        #: Two lanes from each of two registers in turn, which is the cheapest shuffle.
        self.order = [
            first + pair + register + lane
            for first in range(0, width, 2 * REGISTER_DOUBLES)
            for pair in range(0, REGISTER_DOUBLES, 2)
            for register in (0, REGISTER_DOUBLES)
            for lane in (0, 1)
        ]
        super().__init__(name=f"Tally{width}")


register_model(Tally)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.lowered))


@primitive
def start(_: Any, width: Any) -> Any:
    """As after a positive vector. The width is a constant: an even number of registers."""
    kind = Tally(width.literal_value)
    return kind(width), lambda *_: kind.lowered(None)


@primitive
def store(_: Any, array: Any, offset: Any, tally: Any) -> Any:
    """Keep the counts alone, in the bits of ``array.flat[offset:]``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(entry(context, builder, signature, values), tally.pointer)
        builder.store(builder.extract_value(values[2], 1), address, 4)

    return types.void(array, offset, tally), emit


@primitive
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """Counts that were stored, or zeros, as after a positive vector."""
    kind = Tally(width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(entry(context, builder, signature, values), kind.pointer)
        return builder.insert_value(kind.lowered(None), builder.load(address, align=4), 1)

    return kind(array, offset, width), emit


@primitive
def follow(_: Any, tally: Any, vector: Any) -> Any:
    """The tally after one more vector."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        halves = builder.bitcast(values[1], ir.VectorType(INDEX, 2 * tally.width))
        upper = shuffle(builder, halves, halves, [2 * lane + 1 for lane in tally.order])
        before, count = (builder.extract_value(values[0], part) for part in range(2))
        changed = builder.lshr(builder.xor(before, upper), tally.words([31] * tally.width))
        latest = builder.insert_value(values[0], upper, 0)
        return builder.insert_value(latest, builder.add(count, changed), 1)

    return tally(tally, vector), emit


@primitive
def changes(_: Any, tally: Any) -> Any:
    """The counts, as doubles."""
    kind = Vector(tally.width)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = builder.extract_value(values[0], 1)
        places = [tally.order.index(lane) for lane in range(tally.width)]
        return builder.sitofp(shuffle(builder, count, count, places), kind.lowered)

    return kind(tally), emit
