"""The top bits of eight draws at once, and what the sieve does with them.

LLVM spreads these vectors over whatever the processor has. A set of lanes is a bit for each.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from neurosa.kernels.arrays import Counts, Indices, Words
from neurosa.kernels.jit import inline

WIDTH = 8
"""Eight floats fill a vector register of AVX2, and small groups waste little of one."""
TOP_BITS = 31
"""These fit a signed 32-bit number, and the last line of `draws.split` does not change them."""
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX, _SECOND_MIX = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
"""With GOLDEN, these are the constants of `draws.split`."""
_PLACES = np.argsort(~np.arange(1 << WIDTH)[:, None] >> np.arange(WIDTH) & 1, kind="stable")
"""For each set of lanes, its lanes come first, in order."""

_INT, _LONG = ir.IntType(32), ir.IntType(64)
_INTS, _LONGS, _FLOATS = (ir.VectorType(kind, WIDTH) for kind in (_INT, _LONG, ir.FloatType()))


class _Vector(types.Type):
    def __init__(self, vector: Any) -> None:
        self.vector = vector
        super().__init__(f"Vector({vector})")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.vector)


_Tops, _Chords = _Vector(_INTS), _Vector(_FLOATS)


def counters(counts: Counts) -> Words:
    """What `draws.split` adds to a word for each of these counts, and a vector to spare."""
    return np.append(counts + 1, np.zeros(WIDTH, np.int64)).astype(np.uint64) * GOLDEN


@inline
def top_of(draw: np.uint64) -> np.int32:
    return np.int32(draw >> np.uint64(64 - TOP_BITS))


@inline
def uniform_of(draw: np.uint64) -> float:
    """What `draws.uniform` makes of these bits, by instructions that AVX2 has for vectors."""
    from_one_to_two = np.uint64(draw >> np.uint64(12) | np.uint64(1023 << 52))
    return from_one_to_two.view(np.float64) - (1 - 2.0**-53)


@inline
def first_lanes(count: int) -> int:
    return (1 << min(count, WIDTH)) - 1


@inline
def append_places(places: Indices, length: int, first: int, lanes: int) -> int:
    """Append `first` plus each of the lanes, with no branch. Returns the new length."""
    _write_places(places, length, np.int32(first), lanes)
    return length + ones(lanes)


def _at(context: Any, builder: Any, array: Any, place: Any, vector: Any) -> Any:
    """A pointer to a vector. `place` is the array's value and an index."""
    value, index = place
    data = context.make_array(array)(context, builder, value).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _splat(builder: Any, number: Any) -> Any:
    blank = ir.Constant(ir.VectorType(number.type, WIDTH), None)
    first = builder.insert_element(blank, number, _INT(0))
    return builder.shuffle_vector(first, blank, _INTS(None))


def _lanes(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), _LONG)


@intrinsic
def draw_tops(_: Any, word: Any, counter: Any, first: Any) -> Any:
    """`top_of(split(word, count))` for the counts behind counter[first : first + WIDTH]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def fold(z: Any, places: int) -> Any:
            return builder.xor(z, builder.lshr(z, _LONGS([places] * WIDTH)))

        def halves(z: Any, upper: int) -> Any:
            z = builder.bitcast(z, both)
            return builder.shuffle_vector(z, z, _INTS(list(range(upper, 2 * WIDTH, 2))))

        both, lower_half = ir.VectorType(_INT, 2 * WIDTH), _LONGS([2**32 - 1] * WIDTH)
        counts = builder.load(_at(context, builder, counter, args[1:], _LONGS), align=1)
        z = fold(builder.add(_splat(builder, args[0]), counts), 30)
        z = fold(builder.mul(z, _LONGS([_FIRST_MIX] * WIDTH)), 27)
        # The upper half of the last product is a sum of three, which takes half the instructions.
        high, low = divmod(_SECOND_MIX, 2**32)
        crossed = builder.mul(builder.bitcast(z, both), both([high, low] * WIDTH))
        carried = builder.mul(builder.and_(z, lower_half), _LONGS([low] * WIDTH))
        top = builder.add(builder.add(halves(crossed, 0), halves(crossed, 1)), halves(carried, 1))
        return builder.lshr(top, _INTS([32 - TOP_BITS] * WIDTH))

    return _Tops(types.uint64, counter, types.int64), emit


@intrinsic
def above(_: Any, tops: Any, number: Any) -> Any:
    """The lanes in which the top bits exceed a number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _lanes(builder, builder.icmp_signed(">", args[0], _splat(builder, args[1])))

    return types.int64(_Tops, types.int32), emit


@intrinsic
def chords(_: Any, tops: Any, lift: Any) -> Any:
    """The bits of the 32-bit float `top + lift`, read as a whole number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lifted = builder.fadd(builder.sitofp(args[0], _FLOATS), _splat(builder, args[1]))
        return builder.sitofp(builder.bitcast(lifted, _INTS), _FLOATS)

    return _Chords(_Tops, types.float32), emit


@intrinsic
def read_tops(_: Any, array: Any, first: Any) -> Any:
    """array[first : first + WIDTH]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_at(context, builder, array, args, _INTS), align=1)

    return _Tops(array, types.int64), emit


@intrinsic
def keep(_: Any, array: Any, first: Any, values: Any) -> Any:
    """array[first : first + WIDTH] = values"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _at(context, builder, array, args[:2], values.vector), align=1)

    return types.void(array, types.int64, values), emit


@intrinsic
def not_below(_: Any, array: Any, first: Any, chord: Any) -> Any:
    """The lanes in which array[first : first + WIDTH] is at least the chord, or NaN."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(_at(context, builder, array, args[:2], _FLOATS), align=1)
        return _lanes(builder, builder.fcmp_unordered(">=", values, args[2]))

    return types.int64(array, types.int64, _Chords), emit


@intrinsic
def ones(_: Any, lanes: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def _write_places(_: Any, places: Any, length: Any, first: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = cgutils.make_bytearray(_PLACES.astype(np.uint8).tobytes())
        table = context.insert_unique_const(builder.module, ".places", data)
        rows = builder.bitcast(table, ir.VectorType(ir.IntType(8), WIDTH).as_pointer())
        row = builder.zext(builder.load(builder.gep(rows, [args[3]]), align=1), _INTS)
        target = _at(context, builder, places, args[:2], _INTS)
        builder.store(builder.add(row, _splat(builder, args[2])), target, align=1)

    return types.void(places, types.int64, types.int32, types.int64), emit
