"""Records arithmetic on SIMD registers as the text of one LLVM function."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

SCALARS = {"d": "double", "f": "float", "i": "i32"}  # by NumPy's type character


class Trace:
    """The body of `void kernel(ptr %inputs, ptr %outputs, i64 %first, i64 %last, ptr %totals)`."""

    def __init__(self, lanes: int, dtype: str) -> None:
        self.lanes, self.scalar = lanes, SCALARS[dtype]
        self.type = self.vector(self.scalar)
        self.declarations: dict[str, None] = {}
        self._entry: list[str] = []
        self._lines: list[str] = []
        self._names = count()

    def vector(self, scalar: str) -> str:
        return f"<{self.lanes} x {scalar}>"

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def let(self, instruction: str) -> str:
        """Append an instruction and return the name of its result."""
        name = f"%v{next(self._names)}"
        self.do(f"{name} = {instruction}")
        return name

    def compute(self, instruction: str) -> Pack:
        return Pack(self, self.let(instruction))

    def pack(self, value: Number) -> Pack:
        if isinstance(value, Pack):
            return value
        if self.scalar == "float":
            (value,) = struct.unpack("f", struct.pack("f", value))
        return Pack(self, f"splat ({self.scalar} 0x{struct.pack('>d', value).hex()})")

    def broadcast(self, scalar: str) -> Pack:
        first = self.let(f"insertelement {self.type} poison, {self.scalar} {scalar}, i32 0")
        spread = f"{self.vector('i32')} zeroinitializer"
        return self.compute(f"shufflevector {self.type} {first}, {self.type} poison, {spread}")

    def intrinsic(self, name: str, *values: Number) -> Pack:
        function = f"{self.type} @llvm.{name}.v{self.lanes}{'f64' if self.scalar == 'double' else 'f32'}"
        self.declarations[f"declare {function}({', '.join([self.type] * len(values))})"] = None
        return self.compute(f"call {function}({', '.join(f'{self.type} {self.pack(v)}' for v in values)})")

    def lane(self, value: Pack, lane: int) -> str:
        return self.let(f"extractelement {self.type} {value}, i32 {lane}")

    def assemble(self, scalars: list[str], scalar: str) -> str:
        vector = "poison"
        for lane, value in enumerate(scalars):
            vector = self.let(f"insertelement {self.vector(scalar)} {vector}, {scalar} {value}, i32 {lane}")
        return vector

    def shuffled(self, first: str, length: int, chosen: range, second: str = "poison") -> str:
        """The chosen entries of one or two vectors of doubles, which have this length."""
        mask = f"<{len(chosen)} x i32> <{', '.join(f'i32 {i}' for i in chosen)}>"
        return self.let(f"shufflevector <{length} x double> {first}, <{length} x double> {second}, {mask}")

    def joined(self, vectors: list[str], length: int) -> str:
        """Vectors of this length, end to end. Their number is a power of 2."""
        if len(vectors) == 1:
            return vectors[0]
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        return self.joined([self.shuffled(a, length, range(2 * length), b) for a, b in pairs], 2 * length)

    def index(self, a: str, times: int, plus: str | int = 0) -> str:
        """The integer a·times + plus."""
        return self.let(f"add i64 {self.let(f'mul i64 {a}, {times}')}, {plus}")

    @contextmanager
    def prologue(self) -> Iterator[None]:
        """What is recorded here runs once, before all loops."""
        lines, self._lines = self._lines, self._entry
        yield
        self._lines = lines

    def slot(self, type_: str) -> str:
        with self.prologue():
            return self.let(f"alloca {type_}")

    @contextmanager
    def loop(self, first: str | int, last: str | int) -> Iterator[str]:
        counter, label = self.slot("i64"), f"loop{next(self._names)}"
        self.do(f"store i64 {first}, ptr {counter}\nbr label %{label}\n{label}:")
        i = self.let(f"load i64, ptr {counter}")
        going = self.let(f"icmp slt i64 {i}, {last}")
        self.do(f"br i1 {going}, label %{label}.body, label %{label}.end\n{label}.body:")
        yield i
        self.do(f"store i64 {self.let(f'add i64 {i}, 1')}, ptr {counter}")
        self.do(f"br label %{label}, !llvm.loop !0\n{label}.end:")

    def branch(self, flag: str, then: Callable[[], None], otherwise: Callable[[], None]) -> None:
        label = f"if{next(self._names)}"
        self.do(f"br i1 {self.let(f'icmp ne i64 {flag}, 0')}, label %{label}.yes, label %{label}.no")
        for name, body in (("yes", then), ("no", otherwise)):
            self.do(f"{label}.{name}:")
            body()
            self.do(f"br label %{label}.end")
        self.do(f"{label}.end:")

    def text(self) -> str:
        head = "define void @kernel(ptr noalias %inputs, ptr %outputs, i64 %first, i64 %last, ptr %totals) {"
        # The loops are vectorised already, and too short to gain from unrolling.
        tail = ["ret void\n}", "!0 = !{!0, !1}", '!1 = !{!"llvm.loop.unroll.disable"}']
        return "\n".join([*self.declarations, head, *self._entry, *self._lines, *tail])


def _operator(instruction: str, swap: bool = False) -> Callable[[Pack, Number], Pack]:
    def apply(self: Pack, other: Number) -> Pack:
        a, b = self, self.trace.pack(other)
        operands = f"{b}, {a}" if swap else f"{a}, {b}"
        type_ = self.trace.vector("i1") if instruction in ("and", "or") else self.trace.type
        return self.trace.compute(f"{instruction} {type_} {operands}")

    return apply


class Pack:
    """One number, or one truth value, in each lane of a SIMD register."""

    __array_ufunc__ = None  # NumPy scalars then defer to the reflected operators

    def __init__(self, trace: Trace, name: str) -> None:
        self.trace, self.name = trace, name

    def __str__(self) -> str:
        return self.name

    def __bool__(self) -> bool:
        """The function is recorded only once, so Python's branch would be taken for every value."""
        raise TypeError(
            "a kernel cannot branch on its values with if, and, or, min or max; "
            "use where, minimum and maximum from ieq_ngs.jit.maths, and & and | between comparisons"
        )

    # `contract` allows fused multiply-adds but no reordering, which would undo compensated sums.
    __add__ = __radd__ = _operator("fadd contract")
    __mul__ = __rmul__ = _operator("fmul contract")
    __sub__, __rsub__ = _operator("fsub contract"), _operator("fsub contract", swap=True)
    __truediv__, __rtruediv__ = _operator("fdiv"), _operator("fdiv", swap=True)
    __lt__, __le__ = _operator("fcmp olt"), _operator("fcmp ole")
    __gt__, __ge__ = _operator("fcmp ogt"), _operator("fcmp oge")
    __eq__, __ne__ = _operator("fcmp oeq"), _operator("fcmp une")  # type: ignore[assignment]

    def __and__(self, other: Pack | bool) -> Pack | bool:
        return _operator("and")(self, other) if isinstance(other, Pack) else (self if other else False)

    def __or__(self, other: Pack | bool) -> Pack | bool:
        return _operator("or")(self, other) if isinstance(other, Pack) else (True if other else self)

    __rand__, __ror__ = __and__, __or__

    def __neg__(self) -> Pack:
        return self.trace.compute(f"fneg {self.trace.type} {self}")

    def __pos__(self) -> Pack:
        return self

    def __pow__(self, power: Number) -> Pack:
        if isinstance(power, Pack) or abs(power) > 64 or power != int(power):
            return self.trace.intrinsic("pow", self, power)
        if power < 0:
            return 1 / self**-power
        if power < 2:
            return self if power else self.trace.pack(1)
        return (self * self) ** (power // 2) * self ** (power % 2)

    def __rpow__(self, base: float) -> Pack:
        return self.trace.pack(base) ** self


Number = Pack | float


class Variable:
    """A pack that changes inside a loop or a branch."""

    def __init__(self, trace: Trace, value: Number = 0.0) -> None:
        self._trace, self._slot = trace, trace.slot(trace.type)
        self.set(value)

    def get(self) -> Pack:
        return self._trace.compute(f"load {self._trace.type}, ptr {self._slot}")

    def set(self, value: Number) -> None:
        self._trace.do(f"store {self._trace.type} {self._trace.pack(value)}, ptr {self._slot}")

    def add(self, value: Number) -> None:
        self.set(self.get() + value)


@dataclass
class Buffer:
    """The memory of a NumPy array, indexed flat."""

    trace: Trace
    pointer: str
    scalar: str
    ndim: int
    position: int = -1  # among the arrays that the kernel is called with

    def _at(self, index: str | int) -> str:
        return self.trace.let(f"getelementptr {self.scalar}, ptr {self.pointer}, i64 {index}")

    def shifted(self, start: str | int) -> Buffer:
        """The memory from that entry on."""
        return Buffer(self.trace, self._at(start), self.scalar, 1)

    def _read(self, index: str) -> str:
        return self.trace.let(f"load {self.scalar}, ptr {self._at(index)}")

    def _cast(self, vector: object, given: str, wanted: str) -> str:
        if given == wanted:
            return str(vector)
        cast, trace = "fpext" if given == "float" else "fptrunc", self.trace
        return trace.let(f"{cast} {trace.vector(given)} {vector} to {trace.vector(wanted)}")

    def _convert(self, vector: str) -> Pack:
        return Pack(self.trace, self._cast(vector, self.scalar, self.trace.scalar))

    def integer(self, index: str) -> str:
        return self.trace.let(f"sext i32 {self._read(index)} to i64")

    def integers(self, start: str) -> list[str]:
        return [self.integer(self.trace.index(start, 1, lane)) for lane in range(self.trace.lanes)]

    def broadcast(self, index: str) -> Pack:
        return self.trace.broadcast(self._read(index))

    def load(self, start: str | int) -> Pack:
        type_ = self.trace.vector(self.scalar)
        return self._convert(self.trace.let(f"load {type_}, ptr {self._at(start)}, align 4"))

    def store(self, start: str | int, value: Number) -> None:
        vector = self._cast(self.trace.pack(value), self.trace.scalar, self.scalar)
        self.trace.do(f"store {self.trace.vector(self.scalar)} {vector}, ptr {self._at(start)}, align 4")

    def stream(self, start: str, value: Number) -> None:
        """Store at an aligned place without first reading it into the cache. A `fence` must follow."""
        vector = f"{self.trace.type} {self.trace.pack(value)}"
        self.trace.do(f"store {vector}, ptr {self._at(start)}, align 32, !nontemporal !{{i32 1}}")

    def prefetch(self, index: str) -> None:
        """Ask for what will soon be read. An index beyond the array's end does no harm."""
        self.trace.declarations["declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"] = None
        self.trace.do(f"call void @llvm.prefetch.p0(ptr {self._at(index)}, i32 0, i32 3, i32 1)")

    def gather(self, indices: list[str]) -> Pack:
        return self._convert(self.trace.assemble([self._read(i) for i in indices], self.scalar))

    def gather_runs(self, starts: list[str], length: int) -> list[Pack]:
        """So many consecutive entries for each lane, transposed into packs. `length` is a power of 2."""
        trace = self.trace
        parts = [trace.let(f"load <{length} x double>, ptr {self._at(start)}, align 8") for start in starts]
        whole = trace.joined(parts, length)
        count = length * trace.lanes
        return [Pack(trace, trace.shuffled(whole, count, range(k, count, length))) for k in range(length)]

    def scatter_runs(self, starts: list[str], values: list[Pack]) -> None:
        """The transpose of `gather_runs`, which adds lane by lane."""
        trace = self.trace
        count = len(values) * trace.lanes
        whole = trace.joined(list(map(str, values)), trace.lanes)
        type_ = f"<{len(values)} x double>"
        for lane, start in enumerate(starts):
            run = trace.shuffled(whole, count, range(lane, count, trace.lanes))
            old = trace.let(f"load {type_}, ptr {(place := self._at(start))}, align 8")
            trace.do(f"store {type_} {trace.let(f'fadd {type_} {old}, {run}')}, ptr {place}, align 8")

    def scatter_add(self, indices: list[str], value: Pack) -> None:
        """Lane by lane, since two lanes may share an index."""
        for lane, index in enumerate(indices):
            total = self.trace.let(f"fadd {self.scalar} {self._read(index)}, {self.trace.lane(value, lane)}")
            self.trace.do(f"store {self.scalar} {total}, ptr {self._at(index)}")
