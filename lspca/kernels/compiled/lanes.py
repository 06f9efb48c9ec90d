"""Numbers for compiled code that are `LANES` numbers at once, one for each of as many matrices.

Code that is written for one matrix then runs on all of them in vector instructions, whatever their
size. LLVM fits the vectors to the processor. Lanes are real or complex, and have +, −, × and, by a
real, ÷; a float stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from math import prod
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from lspca.common import FloatArray

intrinsic: Callable[..., Any] = extending.intrinsic  # its own type keeps the first argument


def _has_wide_registers() -> bool:
    """Of the processor that Numba compiles for, by which it also keys its disk cache."""
    features = config.CPU_FEATURES  # type: ignore[attr-defined]
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot tell on every system
            features = binding.get_host_cpu_features().flatten()
    return "+avx512f" in (features or "")


LANES = 8 if _has_wide_registers() else 4  # more would not fit the registers
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_CACHE_LINE = 64  # bytes

Parts = list[ir.Value]  # the real vector, and the imaginary one if there is one


class _Lanes(types.Type):
    def __init__(self, n_parts: int) -> None:
        self.n_parts = n_parts
        super().__init__(f"Lanes({n_parts})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.ArrayType(_VECTOR, kind.n_parts))


_REAL, _COMPLEX = _Lanes(1), _Lanes(2)


def scratch(*shape: int) -> FloatArray:
    """Zeroed memory for an array of complex lanes, which compiled code opens with `as_lanes`."""
    size = 2 * LANES * prod(shape)
    memory = np.zeros(size + _CACHE_LINE // 8)
    skip = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[skip : skip + size].reshape(*shape, 2 * LANES)


@intrinsic
def as_lanes(_typing: Any, memory: Any) -> Any:
    """The array of complex lanes in a `scratch`."""
    kind = types.Array(_COMPLEX, memory.ndim - 1, "C")

    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        source = context.make_array(memory)(context, builder, values[0])
        array = context.make_array(kind)(context, builder)
        shape, strides = (
            cgutils.unpack_tuple(builder, each)[:-1] for each in (source.shape, source.strides)
        )
        data = builder.bitcast(source.data, array.data.type)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()

    return kind(memory), build


def _parts(builder: Any, kind: Any, value: ir.Value) -> Parts:
    if isinstance(kind, _Lanes):
        return cgutils.unpack_tuple(builder, value)
    vector = _VECTOR(ir.Undefined)
    for place in range(LANES):
        vector = builder.insert_element(vector, value, cgutils.int32_t(place))
    return [vector]


def _lowered(formula: Callable[..., Parts]) -> Callable[..., ir.Value]:
    def build(_context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
        given = (_parts(builder, *each) for each in zip(signature.args, values, strict=True))
        return cgutils.pack_array(builder, formula(builder, *given))

    return build


@intrinsic
def with_lane(_typing: Any, z: Any, place: Any, number: Any) -> Any:
    """Complex lanes with one of them replaced."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> ir.Value:
        old, new = (cgutils.unpack_tuple(builder, each) for each in values[::2])
        parts = [builder.insert_element(a, b, values[1]) for a, b in zip(old, new, strict=True)]
        return cgutils.pack_array(builder, parts)

    return _COMPLEX(_COMPLEX, types.intp, types.complex128), build


@intrinsic
def lane(_typing: Any, z: Any, place: Any) -> Any:
    """One lane's number."""
    kind = types.complex128 if z == _COMPLEX else types.float64

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> ir.Value:
        parts = [builder.extract_element(each, values[1]) for each in _parts(builder, z, values[0])]
        return cgutils.make_anonymous_struct(builder, parts) if z == _COMPLEX else parts[0]

    return kind(z, types.intp), build


@intrinsic
def zero(_typing: Any) -> Any:
    """Complex zeros."""
    return _COMPLEX(), _lowered(lambda _builder: [_VECTOR(None)] * 2)


@intrinsic
def real(_typing: Any, z: Any) -> Any:
    """The real parts."""
    return _REAL(z), _lowered(lambda _builder, parts: parts[:1])


@intrinsic
def conj(_typing: Any, z: Any) -> Any:
    """The complex conjugates."""
    return z(z), _lowered(lambda builder, parts: [parts[0], builder.fneg(parts[1])])


@intrinsic
def root(_typing: Any, x: Any) -> Any:
    """The square roots of real lanes."""

    def formula(builder: Any, parts: Parts) -> Parts:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{LANES}f64"
        return [builder.call(cgutils.get_or_insert_function(builder.module, kind, name), parts)]

    return _REAL(_REAL), _lowered(formula)


@intrinsic
def larger(_typing: Any, x: Any, y: Any) -> Any:
    """The larger of two reals in each lane."""

    def formula(builder: Any, a: Parts, b: Parts) -> Parts:
        return [builder.select(builder.fcmp_ordered(">", a[0], b[0]), a[0], b[0])]

    return _REAL(x, y), _lowered(formula)


def _add(builder: Any, a: Parts, b: Parts) -> Parts:
    return [*map(builder.fadd, a, b), *a[len(b) :], *b[len(a) :]]


def _subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    return _add(builder, a, [builder.fneg(part) for part in b])


def _multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    terms = [builder.fmul(x, y) for x in a for y in b]
    if len(terms) < 4:
        return terms
    return [builder.fsub(terms[0], terms[3]), builder.fadd(terms[1], terms[2])]


def _divide(builder: Any, a: Parts, b: Parts) -> Parts:
    (divisor,) = b
    return [builder.fdiv(part, divisor) for part in a]


def _define(formula: Callable[..., Parts], *operators: Any) -> None:
    def result(a: Any, b: Any) -> _Lanes | None:
        if {a, b} <= {_REAL, _COMPLEX, types.float64} and {a, b} != {types.float64}:
            return _COMPLEX if _COMPLEX in (a, b) else _REAL
        return None

    for each in operators:
        type_callable(each)(lambda _context: result)
        for kinds in ((_Lanes, _Lanes), (_Lanes, types.float64), (types.float64, _Lanes)):
            lower_builtin(each, *kinds)(_lowered(formula))


_define(_add, operator.add, operator.iadd)
_define(_subtract, operator.sub, operator.isub)
_define(_multiply, operator.mul)
_define(_divide, operator.truediv)
