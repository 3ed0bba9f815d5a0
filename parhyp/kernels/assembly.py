"""Writing LLVM's assembly language: control flow, and arithmetic on vectors of cells.

Only numbers and fixed words reach the text. No name that a user chose ever does.
"""

import itertools
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from parhyp.kernels.machine import vector_function

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq"}


class Assembly:
    """The body of one function. Each method returns the name of the value that it computes."""

    def __init__(self, lanes: int, contract: bool) -> None:
        self.lanes = lanes
        self.real = f"<{lanes} x double>"
        self.mask = f"<{lanes} x i1>"
        self.block = "entry"
        self._flags = "contract " if contract else ""
        self._lines: list[str] = []
        self._declarations: dict[str, None] = {}
        self._names = (f"v{number}" for number in itertools.count())

    def module(self, *pointers: str) -> str:
        """The whole text, with a function `kernel` of these arguments, which must not overlap."""
        arguments = ", ".join(f"ptr noalias {pointer}" for pointer in pointers)
        width = f'"min-legal-vector-width"="{64 * self.lanes}"'
        return "\n".join([
            *self._declarations,
            f"define void @kernel({arguments}) nounwind {width} {{",
            "entry:",
            *self._lines,
            "ret void",
            "}",
        ])  # fmt: skip

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def value(self, instruction: str) -> str:
        name = f"%{next(self._names)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def call(self, result: str, function: str, *args: tuple[str, str]) -> str:
        self._declarations[f"declare {result} @{function}({', '.join(t for t, _ in args)})"] = None
        text = f"call {result} @{function}({', '.join(f'{t} {v}' for t, v in args)})"
        if result == "void":
            self.do(text)
            return ""
        return self.value(text)

    # Control flow

    @contextmanager
    def loop(self, start: str | int, stop: str | int, step: str | int = 1) -> Iterator[str]:
        before, head, body, latch, done = self.block, *(next(self._names) for _ in range(4))
        self._enter(head)
        counter = self.value(f"phi i64 [{start}, %{before}], [%{latch}.next, %{latch}]")
        self.do(f"br i1 {self.less(counter, stop)}, label %{body}, label %{done}")
        self._label(body)
        yield counter
        self._enter(latch)
        self.do(f"%{latch}.next = add i64 {counter}, {step}")
        self.do(f"br label %{head}")
        self._label(done)

    @contextmanager
    def only_if(self, condition: str, *, rare: bool = False) -> Iterator[None]:
        body, done = next(self._names), next(self._names)
        weights = ', !prof !{!"branch_weights", i32 1, i32 16}' if rare else ""
        self.do(f"br i1 {condition}, label %{body}, label %{done}{weights}")
        self._label(body)
        yield
        self._enter(done)

    def or_zero(self, value: str, computed: str, skipped: str) -> str:
        """After `only_if`: the value if control came from the block `computed`, else zero."""
        return self.value(f"phi {self.real} [{value}, %{computed}], [zeroinitializer, %{skipped}]")

    # Integers and memory

    def integer(self, op: str, a: str | int, b: str | int) -> str:
        if op == "smin":
            return self.call("i64", "llvm.smin.i64", ("i64", str(a)), ("i64", str(b)))
        return str(a) if op == "add" and b == 0 else self.value(f"{op} i64 {a}, {b}")

    def less(self, a: str | int, b: str | int) -> str:
        return self.value(f"icmp slt i64 {a}, {b}")

    def both(self, a: str, b: str) -> str:
        return self.value(f"and i1 {a}, {b}")

    def advance(self, pointer: str, steps: str | int, stride: str | int = 1) -> str:
        doubles = steps if stride == 1 else self.integer("mul", steps, stride)
        return self.value(f"getelementptr double, ptr {pointer}, i64 {doubles}")

    def choose(self, condition: str, then: str, otherwise: str, kind: str = "ptr") -> str:
        return self.value(f"select i1 {condition}, {kind} {then}, {kind} {otherwise}")

    def prefetch(self, pointer: str, *, soon: bool) -> None:
        """Start to fetch a line into the first or second cache. Any address will do."""
        hints = ("i32", "0"), ("i32", "3" if soon else "2"), ("i32", "1")
        self.call("void", "llvm.prefetch.p0", ("ptr", pointer), *hints)

    def load(self, pointer: str, offset: str | int = 0, kind: str | None = None) -> str:
        return self.value(f"load {kind or self.real}, ptr {self.advance(pointer, offset)}, align 8")

    def store(self, value: str, pointer: str, offset: str | int = 0) -> None:
        self.do(f"store {self.real} {value}, ptr {self.advance(pointer, offset)}, align 8")

    def copy(self, target: str, source: str, doubles: str | int) -> None:
        size = self.integer("mul", doubles, 8)
        args = ("ptr", target), ("ptr", source), ("i64", size), ("i1", "false")
        self.call("void", "llvm.memcpy.p0.p0.i64", *args)

    # Vectors

    def constant(self, number: float) -> str:
        return f"splat (double 0x{struct.pack('>d', number).hex().upper()})"

    def broadcast(self, scalar: str) -> str:
        first = self.value(f"insertelement {self.real} poison, double {scalar}, i64 0")
        return self.shuffle(first, "poison", [0] * self.lanes)

    def operation(self, op: str, *args: str) -> str:
        if op in _ARITHMETIC:
            return self.value(f"{_ARITHMETIC[op]} {self._flags}{self.real} {args[0]}, {args[1]}")
        if op in _COMPARISONS:
            return self.value(f"fcmp {_COMPARISONS[op]} {self.real} {args[0]}, {args[1]}")
        match op:
            case "neg":
                return self.value(f"fneg {self._flags}{self.real} {args[0]}")
            case "and" | "or":
                return self.value(f"{op} {self.mask} {args[0]}, {args[1]}")
            case "not":
                return self.value(f"xor {self.mask} {args[0]}, splat (i1 true)")
            case "where":
                mask, a, b = args
                return self.value(f"select {self.mask} {mask}, {self.real} {a}, {self.real} {b}")
            case "min":
                return self.operation("where", self.operation("lt", *args), *args)
            case "max":
                return self.operation("where", self.operation("lt", *reversed(args)), *args)
        function = vector_function("fabs" if op == "abs" else op, len(args))
        return self.call(self.real, function, *((self.real, arg) for arg in args))

    def as_mask(self, real: str) -> str:
        return self.value(f"fcmp one {self.real} {real}, zeroinitializer")

    def as_real(self, mask: str) -> str:
        return self.operation("where", mask, self.constant(1), self.constant(0))

    def any_lane(self, mask: str) -> str:
        return self.call("i1", f"llvm.vector.reduce.or.v{self.lanes}i1", (self.mask, mask))

    def first_lanes(self, count: str) -> str:
        numbers = ", ".join(f"double {lane}.0" for lane in range(self.lanes))
        limit = self.broadcast(self.value(f"sitofp i64 {count} to double"))
        return self.operation("lt", f"<{numbers}>", limit)

    def deinterleave(self, vectors: Sequence[str]) -> list[str]:
        """From consecutive vectors of cells with n channels each, one vector per channel."""
        n, lanes = len(vectors), range(self.lanes)
        if n % 2:
            return [self._gather(vectors, [lane * n + k for lane in lanes]) for k in range(n)]
        pairs = list(zip(vectors[::2], vectors[1::2], strict=True))
        halves = (range(k, 2 * self.lanes, 2) for k in range(2))
        even, odd = (self.deinterleave([self._gather(p, half) for p in pairs]) for half in halves)
        return [channel for pair in zip(even, odd, strict=True) for channel in pair]

    def interleave(self, channels: Sequence[str]) -> list[str]:
        """The inverse of `deinterleave`."""
        n = len(channels)
        if n % 2:
            return self._zip(channels)
        halves = zip(self.interleave(channels[::2]), self.interleave(channels[1::2]), strict=True)
        return [vector for pair in halves for vector in self._zip(pair)]

    def _zip(self, vectors: Sequence[str]) -> list[str]:
        n, lanes = len(vectors), self.lanes
        order = [k * lanes + lane for lane in range(lanes) for k in range(n)]
        return [self._gather(vectors, order[k * lanes : (k + 1) * lanes]) for k in range(n)]

    def _gather(self, vectors: Sequence[str], positions: Sequence[int]) -> str:
        """The elements at these positions of the vectors laid end to end."""
        lanes = self.lanes
        first, *others = dict.fromkeys(position // lanes for position in positions)
        result, picks = vectors[first], [position % lanes for position in positions]
        if not others and picks != list(range(lanes)):
            return self.shuffle(result, "poison", picks)
        for source in others:
            merged = [
                lanes + position % lanes if position // lanes == source else pick
                for position, pick in zip(positions, picks, strict=True)
            ]
            result, picks = self.shuffle(result, vectors[source], merged), list(range(lanes))
        return result

    def shuffle(self, a: str, b: str, picks: Sequence[int]) -> str:
        order = f"<{self.lanes} x i32> <{', '.join(f'i32 {pick}' for pick in picks)}>"
        return self.value(f"shufflevector {self.real} {a}, {self.real} {b}, {order}")

    def _label(self, name: str) -> None:
        self.block = name
        self.do(f"{name}:")

    def _enter(self, name: str) -> None:
        self.do(f"br label %{name}")
        self._label(name)
