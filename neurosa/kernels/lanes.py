"""A numba type that holds one number for each of 64 replicas in vector registers.

Loops left to numba's own vectoriser are several times slower. LLVM spreads these vectors over
whatever the processor has (AVX-512, AVX2, NEON), with the same results on each.

A *mask* is lanes of int8 that are 0 or -1. Integer lanes wrap on overflow.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import default_manager
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 64
_CACHE_LINE = 64
_HUGE_PAGE = 2 << 20


def aligned_zeros(length: int, kind: Any) -> Any:
    """Zeros that begin on a cache line, so that no lanes straddle two.

    A large array fills whole huge pages, which NumPy asks the system for from 4 MB up.
    """
    size = length * np.dtype(kind).itemsize
    border = _HUGE_PAGE if size >= _HUGE_PAGE // 2 else _CACHE_LINE
    buffer = np.zeros(size + -size % border + border, np.uint8)
    return buffer[-buffer.ctypes.data % border :][:size].view(kind)


class Lanes(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Lanes({element})")


def _vector(element: Any) -> Any:
    return ir.VectorType(default_manager[element].get_value_type(), LANES)


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _vector(lanes.element))


Mask = Lanes(types.int8)
_BITS = ir.VectorType(ir.IntType(1), LANES)


def _define(symbol: Any, of_integers: str, of_floats: str | None = None) -> None:
    @type_callable(symbol)
    def _typer(_: Any) -> Any:
        return lambda a, b: a if isinstance(a, Lanes) and a == b else None

    @lower_builtin(symbol, Lanes, Lanes)
    def _emit(_: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_float = isinstance(signature.return_type.element, types.Float)
        return getattr(builder, of_floats if is_float and of_floats else of_integers)(*args)


_define(operator.add, "add", "fadd")
_define(operator.iadd, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.isub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.xor, "xor")


def _pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, args[0]).data
    element = builder.gep(data, [context.cast(builder, args[1], index, types.intp)])
    return builder.bitcast(element, _vector(array.dtype).as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index : index + 64]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, args), align=1)

    return Lanes(array.dtype)(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _pointer(context, builder, signature, args), align=1)

    return types.void(array, index, lanes), emit


def _prefetcher(locality: int) -> Any:
    """Begins to bring array[index] into a cache. The index may lie beyond the array."""

    @intrinsic
    def fetch(_: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            pointer, number = cgutils.voidptr_t, cgutils.int32_t
            address = builder.bitcast(_pointer(context, builder, signature, args), pointer)
            kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            for_reading, of_data = number(0), number(1)
            builder.call(function, [address, for_reading, number(locality), of_data])

        return types.void(array, index), emit

    return fetch


prefetch = _prefetcher(3)
prefetch_far = _prefetcher(2)
"""This fills the second-level cache, which can wait for more lines at once than the first."""


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        blank, index = ir.Constant(_vector(number), None), ir.IntType(32)
        first = builder.insert_element(blank, args[0], ir.Constant(index, 0))
        return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(index, LANES), None))

    return Lanes(number)(number), emit


@intrinsic
def where(_: Any, mask: Any, lanes: Any) -> Any:
    """`lanes` where the mask is set, and zero elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = ir.VectorType(ir.IntType(lanes.element.bitwidth), LANES)
        kept = builder.and_(builder.sext(args[0], bits), builder.bitcast(args[1], bits))
        return builder.bitcast(kept, args[1].type)

    return lanes(mask, lanes), emit


@intrinsic
def negate_where(_: Any, mask: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = builder.sext(args[0], args[1].type)
        return builder.sub(builder.xor(args[1], wide), wide)

    return lanes(mask, lanes), emit


def _greater(builder: Any, lanes: Lanes, a: Any, b: Any) -> Any:
    is_float = isinstance(lanes.element, types.Float)
    return (builder.fcmp_ordered if is_float else builder.icmp_signed)(">", a, b)


@intrinsic
def above(_: Any, a: Any, b: Any) -> Any:
    """The mask of a > b."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sext(_greater(builder, a, *args), _vector(types.int8))

    return Mask(a, a), emit


@intrinsic
def higher(_: Any, a: Any, b: Any) -> Any:
    """The greater of a and b in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(_greater(builder, a, *args), *args)

    return a(a, a), emit


@intrinsic
def lower(_: Any, a: Any, b: Any) -> Any:
    """The lesser of a and b in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(_greater(builder, a, *args), *reversed(args))

    return a(a, a), emit


@intrinsic
def choose(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """a where the mask is set, and b elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.icmp_signed("<", args[0], ir.Constant(args[0].type, None))
        return builder.select(bits, *args[1:])

    return a(mask, a, a), emit


@intrinsic
def convert(_: Any, lanes: Any, array: Any) -> Any:
    """The lanes in the type of the array's elements. Integers drop any fraction."""
    source, target = lanes.element, array.dtype

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if isinstance(source, types.Float) and isinstance(target, types.Float):
            how = builder.fpext if source.bitwidth <= target.bitwidth else builder.fptrunc
        elif isinstance(source, types.Float):
            how = builder.fptosi
        elif isinstance(target, types.Float):
            how = builder.sitofp
        else:
            how = builder.sext if source.bitwidth <= target.bitwidth else builder.trunc
        return how(args[0], _vector(target))

    return Lanes(target)(lanes, array), emit


@intrinsic
def pack(_: Any, mask: Any) -> Any:
    """A mask as the bits of a word."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.icmp_signed("<", args[0], ir.Constant(args[0].type, None))
        return builder.bitcast(bits, ir.IntType(LANES))

    return types.uint64(mask), emit


def _spread(builder: Any, word: Any) -> Any:
    """Give each lane its byte of the word, and test its bit. For AVX2, LLVM's own way is slow."""
    index, mask = ir.IntType(32), _vector(types.int8)
    blank = ir.Constant(ir.VectorType(word.type, 8), None)
    first = builder.insert_element(blank, word, index(0))
    copies = builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(index, 8), None))
    # A byte comes from the copy in its own 16 bytes, which is as far as AVX2's shuffle reaches.
    places = ir.Constant(ir.VectorType(index, LANES), [k // 16 * 16 + k // 8 for k in range(LANES)])
    own = builder.shuffle_vector(builder.bitcast(copies, mask), ir.Constant(mask, None), places)
    bit = ir.Constant(mask, [1 << k % 8 for k in range(LANES)])
    return builder.icmp_unsigned("==", builder.and_(own, bit), bit)


@intrinsic
def unpack(_: Any, word: Any) -> Any:
    """The bits of a word as a mask."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        has_mask_registers = "+avx512bw" in context.codegen().magic_tuple()[2]
        bits = builder.bitcast(args[0], _BITS) if has_mask_registers else _spread(builder, args[0])
        return builder.sext(bits, _vector(types.int8))

    return Mask(types.uint64), emit
