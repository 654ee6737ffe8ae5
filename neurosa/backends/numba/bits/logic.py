"""Writes logic circuits as LLVM instructions. A wire carries one bit for each of 256 replicas.

The Python here runs while a kernel is compiled, so its loops and lists leave no trace in the
machine code. LLVM spreads a wire over the vectors that the processor has, with the same results.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

WIDTH = 256
BYTES = WIDTH // 8
WORDS = WIDTH // 64
NUMBER = ir.IntType(64)
_PART = ir.IntType(32)
_VECTOR = ir.VectorType(_PART, WIDTH // _PART.width)


@dataclass(frozen=True)
class Wire:
    builder: Any
    value: Any

    def __and__(self, other: "Wire") -> "Wire":
        return Wire(self.builder, self.builder.and_(self.value, other.value))

    def __or__(self, other: "Wire") -> "Wire":
        return Wire(self.builder, self.builder.or_(self.value, other.value))

    def __xor__(self, other: "Wire") -> "Wire":
        return Wire(self.builder, self.builder.xor(self.value, other.value))

    def __invert__(self) -> "Wire":
        return Wire(self.builder, self.builder.not_(self.value))


class Board:
    """Connects wires to memory. An index is an LLVM number, and `plus` is a Python one."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def _address(self, data: Any, index: Any, plus: int) -> Any:
        return self.builder.gep(self.builder.gep(data, [index]), [NUMBER(plus)])

    def _wire_address(self, data: Any, byte: Any, plus: int) -> Any:
        data = self.builder.bitcast(data, ir.IntType(8).as_pointer())
        return self.builder.bitcast(self._address(data, byte, plus), _VECTOR.as_pointer())

    def number(self, data: Any, index: Any, plus: int = 0) -> Any:
        """An entry of an array of uint32."""
        return self.builder.zext(self.builder.load(self._address(data, index, plus)), NUMBER)

    def read(self, data: Any, byte: Any, plus: int = 0) -> Wire:
        return Wire(self.builder, self.builder.load(self._wire_address(data, byte, plus), align=1))

    def write(self, wire: Wire, data: Any, byte: Any, plus: int = 0) -> None:
        self.builder.store(wire.value, self._wire_address(data, byte, plus), align=1)

    def spread(self, number: Any) -> Wire:
        """The number's lowest 32 bits, again and again."""
        blank = ir.Constant(_VECTOR, None)
        first = self.builder.insert_element(blank, self.builder.trunc(number, _PART), _PART(0))
        return Wire(self.builder, self.builder.shuffle_vector(first, blank, blank))

    def bits(self, number: Any, count: int) -> list[Wire]:
        """A counter that holds this number in every lane."""
        build = self.builder
        bits = (build.and_(build.lshr(number, NUMBER(k)), NUMBER(1)) for k in range(count))
        return [self.spread(build.neg(bit)) for bit in bits]

    def repeat(self, counter: Sequence[Wire], first: Any, last: Any, step: int, inputs: Any) -> Any:
        """The counter plus `inputs(k)` for each k in range(first, last, step), if that has any."""
        build, before = self.builder, self.builder.block
        body, after = build.append_basic_block(), build.append_basic_block()
        build.branch(body)
        build.position_at_end(body)
        k, planes = build.phi(NUMBER), [build.phi(_VECTOR) for _ in counter]
        total = add([Wire(build, plane) for plane in planes], inputs(k))
        following = build.add(k, NUMBER(step))
        starts = [first, *(wire.value for wire in counter)]
        ends = [following, *(wire.value for wire in total)]
        for phi, start, end in zip([k, *planes], starts, ends, strict=True):
            phi.add_incoming(start, before)
            phi.add_incoming(end, body)
        build.cbranch(build.icmp_unsigned("<", following, last), body, after)
        build.position_at_end(after)
        return total


def add(counter: Sequence[Wire], inputs: Iterable[Wire]) -> list[Wire]:
    """Add each input's bit to a counter, whose wires are its binary digits from the lowest up.

    Three bits of one place become one, and a carry to the next place. That costs five
    instructions for each input, however long the counter is.
    """
    places = [[wire] for wire in counter]

    def put(wire: Wire, place: int) -> None:
        if place < len(places):
            places[place].append(wire)
            if len(places[place]) == 3:
                a, b, c = places[place]
                either = a ^ b
                places[place] = [either ^ c]
                put(a & b | either & c, place + 1)

    for wire in inputs:
        put(wire, 0)
    for place in range(len(places)):
        if len(places[place]) == 2:
            a, b = places[place]
            places[place] = [a ^ b]
            put(a & b, place + 1)
    return [wires[0] for wires in places]
