"""A stream's words or levels, drawn ahead in vector registers.

The state of xoshiro256++ changes linearly over the bits, so a table can skip it ahead by a fixed
number of steps. Each lane of a vector then draws a later stretch of the very same stream.

A supply is an array whose entries from some place to the end are the next of the stream: the words
of ``next_word`` if it holds whole numbers, or the levels of ``uniform`` if it holds floats. A new
one has none, so that its place is its size.
"""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from mcengine._hardware.memory import table_of
from mcengine._hardware.vector import BITS, INDEX, Vector, primitive, shuffle
from mcengine._numba_internals import alloca_once, for_range, get_or_insert_function, raw_memmove

_STRETCH = 256
#: So many are drawn at a time. A supply must be this much longer than what is asked of it.
BLOCK = 4 * _STRETCH

_FOUR = ir.VectorType(BITS, 4)
_ONE = int(np.float64(1).view(np.int64))


@primitive
def ahead(_: Any, state: Any, supply: Any, at: Any, count: Any) -> Any:
    """Where the entries from ``at`` on now begin, of which there are at least ``count``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        home = context.make_array(state)(context, builder, values[0]).data
        array = context.make_array(supply)(context, builder, values[1])
        left, before = builder.sub(array.nitems, values[2]), builder.block
        with builder.if_then(builder.icmp_signed("<", left, values[3]), likely=False):
            top_up = _top_up(builder.module, as_levels=supply.dtype == types.float64)
            end = builder.bitcast(builder.gep(array.data, [array.nitems]), home.type)
            moved = builder.sub(array.nitems, builder.call(top_up, [home, end, left, values[3]]))
            after = builder.block
        place = builder.phi(BITS)
        place.add_incoming(values[2], before)
        place.add_incoming(moved, after)
        return place

    fits = supply.dtype in (types.float64, types.uint64) and supply.layout == "C"
    return (types.int64(state, supply, types.int64, types.int64), emit) if fits else None


def _top_up(module: Any, *, as_levels: bool) -> Any:
    """A function that moves the entries left back, draws blocks after them, and counts them all."""
    kind = ir.FunctionType(BITS, [BITS.as_pointer(), BITS.as_pointer(), BITS, BITS])
    function = get_or_insert_function(module, kind, f"top_up_{'levels' if as_levels else 'words'}")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        function.attributes.add("optsize")  # Unrolled, it would only be slower to compile.
        builder, (home, end, left, count) = (
            ir.IRBuilder(function.append_basic_block()),
            function.args,
        )
        blocks = builder.udiv(builder.add(builder.sub(count, left), BITS(BLOCK - 1)), BITS(BLOCK))
        new = builder.mul(blocks, BITS(BLOCK))
        unused, first = (builder.gep(end, [builder.neg(back)]) for back in (left, new))
        raw_memmove(builder, builder.gep(first, [builder.neg(left)]), unused, left, 8)
        with for_range(builder, blocks) as loop:
            block = builder.gep(first, [builder.mul(loop.index, BITS(BLOCK))])
            both = (builder.bitcast(words, _FOUR.as_pointer()) for words in (home, block))
            _emit_block(builder, *both, as_levels=as_levels)
        builder.ret(builder.add(left, new))
    return function


def _emit_block(builder: Any, home: Any, block: Any, *, as_levels: bool) -> None:
    starts = alloca_once(builder, _FOUR, size=4)
    builder.store(builder.load(home, align=8), starts)
    with for_range(builder, BITS(3)) as lane:
        start = builder.gep(starts, [lane.index])
        _emit_skip(builder, start, builder.gep(start, [BITS(1)]))
    slots = [alloca_once(builder, _FOUR) for _ in range(4)]
    states = [builder.load(builder.gep(starts, [BITS(lane)])) for lane in range(4)]
    for slot, part in zip(slots, _transposed(builder, states), strict=True):
        builder.store(part, slot)
    with for_range(builder, BITS(_STRETCH // 4)) as step:
        drawn = [_next_words(builder, slots) for _ in range(4)]
        for lane, words in enumerate(_transposed(builder, drawn)):
            to = builder.gep(block, [builder.add(step.index, BITS(lane * _STRETCH // 4))])
            builder.store(_levels(builder, words) if as_levels else words, to, 8)
    builder.store(_transposed(builder, [builder.load(slot) for slot in slots])[3], home, 8)


def _emit_skip(builder: Any, source: Any, target: Any) -> None:
    table = table_of(builder, "skips", _skips(), _FOUR)
    words = builder.bitcast(source, BITS.as_pointer())
    builder.store(_FOUR(None), target)
    with for_range(builder, BITS(4)) as loop:
        word, total = builder.load(builder.gep(words, [loop.index])), builder.load(target)
        rows = builder.gep(table, [builder.mul(loop.index, BITS(256))])
        for place in range(16):
            digit = builder.and_(builder.lshr(word, BITS(4 * place)), BITS(15))
            row = builder.gep(builder.gep(rows, [digit]), [INDEX(16 * place)])
            total = builder.xor(total, builder.load(row))
        builder.store(total, target)


@cache
def _skips() -> NDArray[np.uint64]:
    """For each hexadecimal digit of a state and each value, its share of the state a stretch on."""
    single_bits = np.kron(np.eye(4, dtype=np.uint64), np.uint64(1) << np.arange(64, dtype="u8"))
    a, b, c, d = single_bits
    for _ in range(_STRETCH):
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ b << 17, d << 45 | d >> 19
    shares = np.stack([a, b, c, d], axis=1).reshape(64, 1, 4, 4)
    has_bit = np.arange(16)[:, None, None] >> np.arange(4)[:, None] & 1
    table: NDArray[np.uint64] = np.bitwise_xor.reduce(shares * has_bit.astype(np.uint64), axis=2)
    return table


def _next_words(builder: Any, slots: list[Any]) -> Any:
    """``next_word`` in every lane."""

    def rotated(words: Any, by: int) -> Any:
        return builder.or_(builder.shl(words, _FOUR(by)), builder.lshr(words, _FOUR(64 - by)))

    a, b, c, d = (builder.load(slot) for slot in slots)
    words = builder.add(rotated(builder.add(a, d), 23), a)
    c, d, shifted = builder.xor(c, a), builder.xor(d, b), builder.shl(b, _FOUR(17))
    after = builder.xor(a, d), builder.xor(b, c), builder.xor(c, shifted), rotated(d, 45)
    for slot, part in zip(slots, after, strict=True):
        builder.store(part, slot)
    return words


def _levels(builder: Any, words: Any) -> Any:
    """The bits of ``uniform``, by way of a number from 1 to 2. The subtraction is exact."""
    doubles = Vector(4).lowered
    raised = builder.bitcast(builder.or_(builder.lshr(words, _FOUR(12)), _FOUR(_ONE)), doubles)
    return builder.bitcast(builder.fsub(raised, doubles(1 - 2.0**-53)), _FOUR)


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    upper, lower = (
        [shuffle(builder, rows[i], rows[i + 1], lanes) for lanes in ([0, 4, 2, 6], [1, 5, 3, 7])]
        for i in (0, 2)
    )
    halves = [0, 1, 4, 5], [2, 3, 6, 7]
    return [shuffle(builder, upper[i], lower[i], half) for half in halves for i in (0, 1)]
