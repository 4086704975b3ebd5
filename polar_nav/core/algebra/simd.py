"""Two inner loops in vector instructions. At this size LLVM's own spend their time setting up."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FUSED = ["contract"]
_intrinsic: Any = intrinsic  # whose annotations take the typing context for an argument


def _lanes(builder: Any, array: Any, first: Any, width: int) -> Any:
    """Return a pointer to some numbers in a row of a contiguous array."""
    vector = ir.VectorType(ir.DoubleType(), width)
    return builder.bitcast(builder.gep(array.data, [first]), vector.as_pointer())


def _add_product(builder: Any, total: Any, k: Any, lanes: Any, width: int) -> None:
    copies = ir.Constant(ir.VectorType(ir.DoubleType(), width), ir.Undefined)
    for lane in range(width):
        copies = builder.insert_element(copies, k, ir.IntType(32)(lane))
    product = builder.fmul(copies, builder.load(lanes, align=8), flags=_FUSED)
    builder.store(builder.fadd(builder.load(total, align=8), product, flags=_FUSED), total, align=8)


def _axpy(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    y, x = (context.make_array(signature.args[n])(context, builder, arguments[n]) for n in (0, 2))
    k, count = arguments[1], arguments[3]
    whole = builder.and_(count, count.type(-4))
    for start, end, width in ((count.type(0), whole, 4), (whole, count, 1)):
        with cgutils.for_range_slice(builder, start, end, count.type(width)) as (at, _):
            total, lanes = _lanes(builder, y, at, width), _lanes(builder, x, at, width)
            _add_product(builder, total, k, lanes, width)
    return context.get_dummy_value()


def _row_by_nine(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    out, x, b = (
        context.make_array(signature.args[n])(context, builder, arguments[n]) for n in range(3)
    )
    depth = arguments[3]
    zeros = [ir.Constant(ir.VectorType(ir.DoubleType(), width), [0.0] * width) for width in (8, 1)]
    sums = [(cgutils.alloca_once_value(builder, z), z.type.count) for z in zeros]
    with cgutils.for_range(builder, depth) as loop:
        k = builder.load(
            cgutils.get_item_pointer(context, builder, signature.args[1], x, [loop.index])
        )
        for (total, width), column in zip(sums, (0, 8), strict=True):
            at = builder.add(builder.mul(loop.index, depth.type(9)), depth.type(column))
            _add_product(builder, total, k, _lanes(builder, b, at, width), width)
    for (total, width), column in zip(sums, (0, 8), strict=True):
        builder.store(builder.load(total), _lanes(builder, out, depth.type(column), width), align=8)
    return context.get_dummy_value()


@_intrinsic
def axpy(typing: Any, y: Any, k: Any, x: Any, count: Any) -> Any:
    """Add k x[:count] to y[:count]."""
    is_contiguous = x.layout == y.layout == "C"
    return (types.void(y, types.float64, x, types.intp), _axpy) if is_contiguous else None


@_intrinsic
def row_by_nine(typing: Any, out: Any, x: Any, b: Any, depth: Any) -> Any:
    """Set out to x[:depth] b[:depth], where b has nine columns."""
    is_contiguous = b.layout == out.layout == "C"
    return (types.void(out, x, b, types.intp), _row_by_nine) if is_contiguous else None
