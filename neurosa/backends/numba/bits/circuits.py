"""The circuits that test a pair, and that score a network, in 256 replicas at once.

A pair of total weight D has D *inputs*: a synapse of weight w is |w| copies of the neighbour's bit,
inverted if w is negative, and a bias is a synapse from a spin that stays +1. An input is *broken*
where it equals the pair's own bit. If D is even, that own bit is one more input, so the number is
odd. The counter of set inputs begins at such a value that inverting all its digits counts the clear
ones instead. Its top digit then says whether a flip is free, and the others what it costs if not.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from neurosa.backends.numba.bits.logic import BYTES, NUMBER, Board, Wire, add
from neurosa.backends.numba.bits.noise import PLACE_BITS, PLANE, RUNG, RUNGS_PER_OCTAVE

UNROLLED = 16
"""Each total weight up to this has a circuit of its own, with no loop."""
GROUP = 8
"""A heavier pair has one input less than a multiple of this, and adds so many in each turn of a
loop. Its spare inputs are set and clear by turns, which changes nothing."""
LOOPED_DIGITS = (5, 6, 7, 10, 24)
"""The lengths of the counters of heavier pairs. Each has a circuit."""
SCORED_GROUP = 16
SCORED_DIGITS = 28

_OCTAVE = RUNGS_PER_OCTAVE * RUNG
_STEP, _SALT = 0xA0761D6478BD642F, 0xE7037ED1A0B428DB
"""The constants of Wang Yi's generator wyrand, which gives 64 good bits for one multiplication."""


class _Run:
    """Writes the tests of a run of slots that have the same circuit."""

    def __init__(self, builder: Any, arrays: list[Any], cursor: Any, state: Any) -> None:
        self._board, self._build = Board(builder), builder
        self._spins, self._total, self._source, self._sign, self._planes, self._begin = arrays
        self._cursor, self._state = cursor, state

    def _inputs(self, first: Any, count: int) -> Iterator[Wire]:
        board = self._board
        for k in range(count):
            wire = board.read(self._spins, board.number(self._source, first, k))
            if self._sign is not None:
                wire ^= board.spread(board.number(self._sign, first, k))
            yield wire

    def _places(self) -> Iterator[Any]:
        build, wide = self._build, ir.IntType(128)
        while True:
            state = build.add(build.load(self._state), NUMBER(_STEP))
            build.store(state, self._state)
            salted = build.xor(state, NUMBER(_SALT))
            product = build.mul(build.zext(state, wide), build.zext(salted, wide))
            word = build.trunc(build.xor(product, build.lshr(product, wide(64))), NUMBER)
            for shift in range(0, 64 - PLACE_BITS, PLACE_BITS):
                yield build.and_(build.lshr(word, NUMBER(shift)), NUMBER(2**PLACE_BITS - 1))

    def unrolled(self, slot: Any, total: int) -> None:
        board, build, first = self._board, self._build, self._build.load(self._cursor)
        build.store(build.add(first, NUMBER(total)), self._cursor)
        digits = (total | 1).bit_length()
        counter = board.bits(NUMBER((2**digits - 1 - (total | 1)) // 2), digits)
        own = [board.read(self._spins, build.mul(slot, NUMBER(BYTES)))] * (1 - total % 2)
        counter = add(
            counter, (wire for part in (own, self._inputs(first, total)) for wire in part)
        )
        costly = counter[: (max(total - 1, 0) // 2).bit_length()]
        self._fire(slot, costly, counter[-1], NUMBER(1 - total % 2))

    def looped(self, slot: Any, digits: int) -> None:
        board, build, first = self._board, self._build, self._build.load(self._cursor)
        total = board.number(self._total, slot)
        count = build.or_(total, NUMBER(GROUP - 1))
        last = build.add(first, count)
        build.store(last, self._cursor)
        counter = board.bits(build.lshr(build.sub(NUMBER(2**digits - 1), count), NUMBER(1)), digits)
        counter = add(counter, self._inputs(first, GROUP - 1))
        rest = build.add(first, NUMBER(GROUP - 1))
        counter = board.repeat(counter, rest, last, GROUP, lambda k: self._inputs(k, GROUP))
        self._fire(slot, counter[:-1], counter[-1], build.and_(build.not_(total), NUMBER(1)))

    def _fire(self, slot: Any, digits: list[Wire], top: Wire, is_even: Any) -> None:
        """A flip that is not free costs 1 + `is_even`, and 2^(k+1) more if digit k differs from
        the pair's own bit."""
        board, build, places = self._board, self._build, self._places()
        at = build.mul(slot, NUMBER(BYTES))
        own = board.read(self._spins, at)
        lowest = build.gep(self._planes, [board.number(self._begin, slot)])

        def factor(rung: Any, plus: int) -> Wire:
            one = board.read(rung, next(places), plus)
            return one & board.read(rung, next(places), plus + PLANE)

        pays = factor(build.gep(lowest, [build.mul(is_even, NUMBER(_OCTAVE))]), 0)
        for k, digit in enumerate(digits):
            pays &= ~((digit ^ own) & ~factor(lowest, (k + 1) * _OCTAVE))
        stays = (top ^ own) & ~pays
        board.write(own ^ board.read(self._planes, next(places)) & ~stays, self._spins, at)


def _data(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Where each array begins, or None for None."""
    return [
        None if kind == types.none else context.make_array(kind)(context, builder, value).data
        for kind, value in zip(kinds, values, strict=True)
    ]


@intrinsic
def fire_run(_: Any, arrays: Any, circuit: Any, first: Any, last: Any, k: Any, state: Any) -> Any:
    """Test the slots from `first` to `last`, whose inputs begin at k. Returns the next k and state.

    `arrays` are the spins, the wiring's `total`, `source` and `sign`, and the ladder's `planes` and
    `begin`. The circuits are numbered by total weight, and after `UNROLLED` by `LOOPED_DIGITS`.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = _data(context, builder, arrays, cgutils.unpack_tuple(builder, args[0]))
        cursor, state = (cgutils.alloca_once_value(builder, value) for value in args[4:])
        run, after = _Run(builder, data, cursor, state), builder.append_basic_block()
        switch = builder.switch(args[1], after)
        circuits: list[Any] = [(run.unrolled, total) for total in range(UNROLLED + 1)]
        circuits += [(run.looped, digits) for digits in LOOPED_DIGITS]
        for number, (write, size) in enumerate(circuits):
            switch.add_case(NUMBER(number), block := builder.append_basic_block())
            builder.position_at_end(block)
            with cgutils.for_range(builder, args[3], start=args[2]) as loop:
                write(loop.index, size)
            builder.branch(after)
        builder.position_at_end(after)
        results = [builder.load(cursor), builder.load(state)]
        return context.make_tuple(builder, signature.return_type, results)

    whole, word = types.int64, types.uint64
    return types.Tuple((whole, word))(arrays, whole, whole, whole, whole, word), emit


@intrinsic
def count_unbroken(_: Any, arrays: Any, count: Any) -> Any:
    """Count the inputs that differ from their pair's bit, each synapse from one end only.

    `arrays` are the spins, `count` rows of two ends and a sign, and room for the counter.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        spins, rows, out = _data(context, builder, arrays, cgutils.unpack_tuple(builder, args[0]))
        board = Board(builder)

        def inputs(first: Any) -> Iterator[Wire]:
            for k in range(SCORED_GROUP):
                one, other, sign = (board.number(rows, first, 3 * k + part) for part in range(3))
                yield board.read(spins, one) ^ board.read(spins, other) ^ board.spread(sign)

        zero, last = board.bits(NUMBER(0), SCORED_DIGITS), builder.mul(args[1], NUMBER(3))
        for k, wire in enumerate(board.repeat(zero, NUMBER(0), last, 3 * SCORED_GROUP, inputs)):
            board.write(wire, out, NUMBER(k * BYTES))

    return types.void(arrays, types.int64), emit
