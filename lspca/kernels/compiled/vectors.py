"""Operations on short complex vectors, for compiled code.

LLVM turns a loop into vector instructions only for dozens of entries at a time, and the sweep's
have about ten. These take two entries at a time, whatever the length.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

intrinsic: Callable[..., Any] = extending.intrinsic  # its own type keeps the first argument

_FUSED = ("contract",)


def _are_vectors(*kinds: Any) -> bool:
    return all((each.dtype, each.ndim, each.layout) == (types.complex128, 1, "C") for each in kinds)


def _in_pairs(builder: Any, arrays: Sequence[Any], body: Callable[..., None]) -> None:
    """Call `body` with pointers to each pair of entries, and then to an odd one.

    The last array's length counts.
    """
    length = arrays[-1].nitems
    builder.function.attributes.add("optsize")  # unrolling loops this short only slows them

    def visit(first: ir.Value, n_entries: int) -> None:
        kind = ir.VectorType(ir.DoubleType(), 2 * n_entries)
        places = (builder.gep(array.data, [first]) for array in arrays)
        body(kind, *(builder.bitcast(place, kind.as_pointer()) for place in places))

    one = length.type(1)
    with cgutils.for_range(builder, builder.lshr(length, one)) as loop:
        visit(builder.shl(loop.index, one), 2)
    with builder.if_then(builder.trunc(length, cgutils.bool_t)):
        visit(builder.sub(length, one), 1)


def _pick(builder: Any, vector: ir.Value, places: Sequence[int]) -> ir.Value:
    order = ir.VectorType(cgutils.int32_t, len(places))(list(places))
    return builder.shuffle_vector(vector, vector, order)


def _swapped(builder: Any, vector: ir.Value) -> ir.Value:
    """With each real part in the place of the imaginary one."""
    return _pick(builder, vector, [place ^ 1 for place in range(vector.type.count)])


def _repeated(builder: Any, kind: ir.VectorType, even: ir.Value, odd: ir.Value) -> ir.Value:
    vector = kind(ir.Undefined)
    for place in range(kind.count):
        vector = builder.insert_element(vector, odd if place % 2 else even, cgutils.int32_t(place))
    return vector


def _plus_product(builder: Any, total: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fadd(total, builder.fmul(a, b, flags=_FUSED), flags=_FUSED)


@intrinsic
def inner(_typing: Any, a: Any, b: Any) -> Any:
    """a†b, over the length of b."""
    signature = types.complex128(a, b)

    def build(context: Any, builder: Any, _signature: Any, values: Any) -> ir.Value:
        sums: dict[int, list[ir.Value]] = {}  # by width; of equal parts, and of crossed ones
        for width in (4, 2):
            zeros = ir.VectorType(ir.DoubleType(), width)(None)
            sums[width] = [cgutils.alloca_once_value(builder, zeros) for _ in range(2)]

        def add(kind: ir.VectorType, *pointers: ir.Value) -> None:
            x, y = (builder.load(each, align=8) for each in pointers)
            for total, other in zip(sums[kind.count], (y, _swapped(builder, y)), strict=True):
                builder.store(_plus_product(builder, builder.load(total), x, other), total)

        opened = zip(signature.args, values, strict=True)
        _in_pairs(builder, [context.make_array(k)(context, builder, v) for k, v in opened], add)
        parts = []
        for wide, narrow, join in zip(*sums.values(), (builder.fadd, builder.fsub), strict=True):
            halves = (_pick(builder, builder.load(wide), half) for half in ((0, 1), (2, 3)))
            total = builder.fadd(builder.fadd(*halves), builder.load(narrow))
            parts.append(
                join(*(builder.extract_element(total, cgutils.int32_t(k)) for k in (0, 1)))
            )
        return cgutils.make_anonymous_struct(builder, parts)

    return (signature, build) if _are_vectors(a, b) else None


@intrinsic
def blend(_typing: Any, y: Any, keep: Any, by: Any, x: Any) -> Any:
    """y = keep · y + by · x, over the length of x. `keep` is real, and y has to be finite."""

    def build(context: Any, builder: Any, _signature: Any, values: Any) -> ir.Value:
        real, imag = cgutils.unpack_tuple(builder, values[2], 2)

        def update(kind: ir.VectorType, target: ir.Value, source: ir.Value) -> None:
            added = builder.load(source, align=8)
            total = builder.fmul(_repeated(builder, kind, real, real), added, flags=_FUSED)
            turned = _repeated(builder, kind, builder.fneg(imag), imag)
            total = _plus_product(builder, total, turned, _swapped(builder, added))
            kept = _repeated(builder, kind, values[1], values[1])
            total = _plus_product(builder, total, kept, builder.load(target, align=8))
            builder.store(total, target, align=8)

        opened = ((y, values[0]), (x, values[3]))
        _in_pairs(builder, [context.make_array(k)(context, builder, v) for k, v in opened], update)
        return context.get_dummy_value()

    signature = types.none(y, types.float64, types.complex128, x)
    return (signature, build) if _are_vectors(y, x) else None
