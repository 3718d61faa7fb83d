"""The LLVM instructions behind `numerics.primitives`. Importing this imports numba."""

import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, type_callable

from ..numerics import primitives

REAL, WHOLE = types.float64, types.int64
LANES, INDICES = types.CPointer(REAL), types.CPointer(WHOLE)
DOUBLE, INT64 = ir.DoubleType(), ir.IntType(64)

Emitter = Callable[..., Any]


def emits(primitive: Callable[..., Any], result: Any, *accepts: Any) -> Callable[[Emitter], None]:
    """Registers `emit(builder, *values)`. An argument is cast to its type, or left if `Any`."""

    def register(emit: Emitter) -> None:
        class Typing(AbstractTemplate):
            def generic(self, given: Any, _keywords: Any) -> Any:
                pairs = zip(accepts, given, strict=True)
                return signature(result, *(got if want is Any else want for want, got in pairs))

        infer_global(primitive)(Typing)  # pyright: ignore[reportOptionalCall]

        @lower_builtin(primitive, *(types.Any for _ in accepts))
        def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            emitted = emit(builder, *values)
            return context.get_dummy_value() if result is types.none else emitted

    return register


def _intrinsic(builder: Any, name: str, *values: Any) -> Any:
    shape = ir.FunctionType(DOUBLE, [DOUBLE] * len(values))
    return builder.call(builder.module.declare_intrinsic(name, [DOUBLE], shape), values)


def _items(builder: Any, values: Any) -> list[Any]:
    return [builder.extract_value(values, place) for place in range(values.type.count)]


def _horner(builder: Any, x: Any, terms: list[Any]) -> Any:
    total = terms[-1]
    for term in reversed(terms[:-1]):
        total = _intrinsic(builder, "llvm.fma", total, x, term)
    return total


@emits(primitives.fma, REAL, REAL, REAL, REAL)
def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return _intrinsic(builder, "llvm.fma", a, b, c)


@emits(primitives.polynomial, REAL, REAL, Any)
def _polynomial(builder: Any, x: Any, coefficients: Any) -> Any:
    # Even and odd powers apart: two short chains keep the CPU busier than one long one.
    terms, square = _items(builder, coefficients), builder.fmul(x, x)
    even, odd = _horner(builder, square, terms[::2]), _horner(builder, square, terms[1::2])
    return _intrinsic(builder, "llvm.fma", odd, x, even)


@emits(primitives.polynomial_chord, types.UniTuple(REAL, 2), REAL, REAL, Any)
def _polynomial_chord(builder: Any, a: Any, b: Any, coefficients: Any) -> Any:
    # Horner's partial sums at a are the coefficients of (p(x) − p(a))/(x − a).
    terms = _items(builder, coefficients)
    partial = [terms[-1]]
    for term in reversed(terms[:-1]):
        partial.insert(0, _intrinsic(builder, "llvm.fma", partial[0], a, term))
    pair = builder.insert_value(ir.Constant(ir.ArrayType(DOUBLE, 2), None), partial[0], 0)
    return builder.insert_value(pair, _horner(builder, b, partial[1:]), 1)


@emits(primitives.floor, REAL, REAL)
def _floor(builder: Any, x: Any) -> Any:
    return _intrinsic(builder, "llvm.floor", x)


@emits(primitives.to_bits, WHOLE, REAL)
def _to_bits(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, INT64)


@emits(primitives.from_bits, REAL, WHOLE)
def _from_bits(builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, DOUBLE)


@emits(primitives.shifted, LANES, LANES, WHOLE)
def _shifted(builder: Any, lanes: Any, offset: Any) -> Any:
    return builder.gep(lanes, [offset])


@emits(primitives.lanes_at, LANES, WHOLE)
def _lanes_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, DOUBLE.as_pointer())


@emits(primitives.prefetch, types.none, WHOLE)
def _prefetch(builder: Any, address: Any) -> None:
    pointer, int32 = builder.inttoptr(address, DOUBLE.as_pointer()), ir.IntType(32)
    shape = ir.FunctionType(ir.VoidType(), [pointer.type, int32, int32, int32])
    hint = builder.module.declare_intrinsic("llvm.prefetch.p0", (), shape)
    builder.call(hint, [pointer, int32(0), int32(3), int32(1)])  # to read, nearest cache, data


@emits(primitives.call_kernel, types.none, WHOLE, INDICES, WHOLE)
def _call_kernel(builder: Any, address: Any, columns: Any, count: Any) -> None:
    shape = ir.FunctionType(ir.VoidType(), [columns.type, INT64])
    builder.call(builder.inttoptr(address, shape.as_pointer()), [columns, count])


@emits(primitives.call_back, types.none, WHOLE)
def _call_back(builder: Any, address: Any) -> None:
    builder.call(builder.inttoptr(address, ir.FunctionType(ir.VoidType(), []).as_pointer()), [])


@emits(primitives.clock_tick, REAL)
def _clock_tick(builder: Any) -> Any:
    int32 = ir.IntType(32)
    with builder.goto_entry_block():
        time = builder.alloca(ir.LiteralStructType([INT64, int32, int32]))  # C11's timespec
    name = "_timespec64_get" if sys.platform == "win32" else "timespec_get"
    shape = ir.FunctionType(int32, [time.type, int32])
    builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [time, int32(1)])
    seconds, nanoseconds, _ = (builder.extract_value(builder.load(time), at) for at in range(3))
    eighths = builder.zext(builder.lshr(nanoseconds, int32(27)), INT64)
    return builder.sitofp(builder.add(builder.shl(seconds, INT64(3)), eighths), DOUBLE)


@type_callable(primitives.scratch)
def _type_scratch(_context: Any) -> Any:
    return lambda size: LANES if isinstance(size, types.IntegerLiteral) else None


@lower_builtin(primitives.scratch, types.IntegerLiteral)
def _scratch(_context: Any, builder: Any, called: Any, _values: Any) -> Any:
    with builder.goto_entry_block():
        space = builder.alloca(DOUBLE, size=called.args[0].literal_value)
    space.align = 64
    return space


@type_callable(primitives.lane_of)
def _type_lane_of(_context: Any) -> Any:
    return lambda group, lane: types.NamedUniTuple(REAL, group.count, group.instance_class)


@lower_builtin(primitives.lane_of, types.NamedUniTuple, types.Integer)
def _lane_of(context: Any, builder: Any, called: Any, values: Any) -> Any:
    cells = [builder.load(builder.gep(lanes, [values[1]])) for lanes in _items(builder, values[0])]
    return context.make_tuple(builder, called.return_type, cells)
