"""A vector of float32 for Numba, held in registers.

It is LLVM's own vector type, which becomes one AVX-512 register, two of AVX2 or four of NEON.
Numba's cache does not watch this file: after an edit, delete each `__pycache__` of its users.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from neobench.support.arrays import Array

F = TypeVar("F", bound=Callable[..., Any])
WIDTH = 16
_LINE_BYTES = 64
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


def compiled(**options: Any) -> Callable[[F], F]:
    return cast(Callable[[F], F], njit(cache=True, error_model="numpy", **options))


@compiled()
def aligned(buffer: Array) -> Array:
    """`buffer` from its first whole cache line: a vector across two lines costs two loads."""
    return buffer[(-np.int64(buffer.ctypes.data) % _LINE_BYTES) // 4 :]


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]], inbounds=True), _VECTOR.as_pointer())


def _load(_: Any, array: Any, at: Any) -> Any:
    """`array[at : at + WIDTH]` of a flat float32 array, without a check of its bounds."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _LANES(array, types.intp), emit


def _store(_: Any, array: Any, at: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.intp, _LANES), emit


def _fill(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _LANES(types.float32), emit


def _multiply_add(_: Any, factor: Any, values: Any, total: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f32")
        return builder.call(fused, arguments)

    return _LANES(_LANES, _LANES, _LANES), emit


def _binary(operation: Any) -> Any:
    def typer(_: Any, a: Any, b: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, __, pair: operation(builder, *pair)

    return intrinsic(typer)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _where_positive(builder: Any, gate: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", gate, _VECTOR(None)), values, _VECTOR(None))


def _count_positive(builder: Any, count: Any, values: Any) -> Any:
    positive = builder.fcmp_ordered(">", values, _VECTOR(None))
    return builder.select(positive, builder.fadd(count, _VECTOR([1.0] * WIDTH)), count)


load, store, fill, multiply_add = map(intrinsic, (_load, _store, _fill, _multiply_add))
add, subtract, multiply = map(_binary, (ir.IRBuilder.fadd, ir.IRBuilder.fsub, ir.IRBuilder.fmul))
larger, count_positive = _binary(_larger), _binary(_count_positive)
where_positive = _binary(_where_positive)
