"""Short rows that lie anywhere in an array, read as columns. Nothing here checks bounds."""

from typing import Any

from numba import types

from mcengine._hardware.vector import BITS, Vector, end_to_end, entry, primitive, shuffle


@primitive
def eight_columns(_: Any, array: Any, offset: Any, starts: Any, at: Any) -> Any:
    """Of the 8 rows of doubles from ``array[offset + starts[at + row]]``, the first 8 columns.

    They come in single precision as two vectors: the even columns end to end, and the odd ones.
    """
    given, half = Vector(4).lowered, Vector(4, types.float32).lowered
    kind = types.UniTuple(Vector(32, types.float32), 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def four(first: Any, column: int) -> Any:
            address = builder.bitcast(builder.gep(first, [BITS(column)]), given.as_pointer())
            return builder.fptrunc(builder.load(address, align=8), half)

        def mixed(first: Any, second: Any, lanes: list[int]) -> Any:
            """Both halves alike, since moving between halves is slow."""
            return shuffle(builder, first, second, lanes + [lane + 4 for lane in lanes])

        origin = entry(context, builder, signature, values)
        places = builder.gep(
            context.make_array(starts)(context, builder, values[2]).data, [values[3]]
        )
        offsets = (builder.load(builder.gep(places, [BITS(row)])) for row in range(8))
        rows = [builder.gep(origin, [start]) for start in offsets]
        columns = []
        for column in 0, 4:
            a, b, c, d = (
                end_to_end(builder, [four(r, column) for r in rows[i::4]]) for i in range(4)
            )
            for pairs in [0, 8, 1, 9], [2, 10, 3, 11]:
                upper, lower = mixed(a, b, pairs), mixed(c, d, pairs)
                columns += [mixed(upper, lower, lanes) for lanes in ([0, 1, 8, 9], [2, 3, 10, 11])]
        both = [end_to_end(builder, columns[parity::2]) for parity in (0, 1)]
        return context.make_tuple(builder, kind, both)

    fits = array.dtype == types.float64 and array.layout == starts.layout == "C"
    return (kind(array, offset, starts, types.int64), emit) if fits else None
