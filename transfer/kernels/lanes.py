"""Explicit vector instructions for Numba: eight floats handled as one value.

LLVM turns each operation into one AVX-512 instruction, two of AVX2 or four of NEON. Numba's own
vectoriser needs long inner loops and a proof that they do not overlap, and the gates offer neither.
Arrays must be contiguous, and indices are not checked.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANE_BITS = 3
LANES = 2**LANE_BITS

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    """Numba's name for the vector."""


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _load(typing: Any, array: Any, index: Any) -> Any:
    """array[index : index + LANES]"""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature.args[0], *arguments[:2]), align=8)

    return _lanes(array, types.intp), build


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index : index + LANES] = value"""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature.args[0], *arguments[:2]), align=8)

    return types.void(array, types.intp, _lanes), build


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring array[index] into the cache. An index past the end does no harm."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, word = _address(context, builder, signature.args[0], *arguments[:2]), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])  # to read, kept close, data

    return types.void(array, types.intp), build


def _repeat(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _zeros(typing: Any) -> Any:
    """A vector of zeros."""
    return _lanes(), lambda context, builder, signature, arguments: _VECTOR([-0.0] * LANES)


def _add_scaled(typing: Any, total: Any, factor: Any, vector: Any) -> Any:
    """total + factor * vector"""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(_repeat(builder, arguments[1]), arguments[2], flags=["contract"])
        return builder.fadd(arguments[0], product, flags=["contract"])

    return _lanes(_lanes, types.float64, _lanes), build


def _times(typing: Any, first: Any, second: Any) -> Any:
    """first * second"""
    return _lanes(_lanes, _lanes), lambda context, builder, signature, arguments: builder.fmul(*arguments)


def _quotient(typing: Any, above: Any, below: Any, further: Any) -> Any:
    """above / (below + further), or 0 where that divides by 0"""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, zero = builder.fadd(arguments[1], _repeat(builder, arguments[2])), _VECTOR([0.0] * LANES)
        quotient = builder.fdiv(_repeat(builder, arguments[0]), total)
        return builder.select(builder.fcmp_ordered("!=", total, zero), quotient, zero)

    return _lanes(types.float64, _lanes, types.float64), build


def _transpose(typing: Any, source: Any, reading: Any, i: Any, target: Any, writing: Any, j: Any) -> Any:
    """Copy a square of LANES x LANES, turning it over. Row k starts at reading[k] + i, and writing[k] + j."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def addresses(array: int) -> list[Any]:
            starts = context.make_array(signature.args[array + 1])(
                context, builder, arguments[array + 1]
            ).data
            at = (builder.load(builder.gep(starts, [ir.IntType(64)(k)])) for k in range(LANES))
            kind, shift = signature.args[array], arguments[array + 2]
            return [_address(context, builder, kind, arguments[array], builder.add(k, shift)) for k in at]

        rows = [builder.load(address, align=8) for address in addresses(0)]
        order = ir.VectorType(ir.IntType(32), LANES)
        for bit in (1 << k for k in range(LANE_BITS)):  # exchange it between the row's and column's number
            masks = [
                order([(k & ~bit | high) + LANES * bool(k & bit) for k in range(LANES)]) for high in (0, bit)
            ]
            rows = [
                builder.shuffle_vector(rows[k & ~bit], rows[k | bit], masks[bool(k & bit)])
                for k in range(LANES)
            ]
        for values, address in zip(rows, addresses(3), strict=True):
            builder.store(values, address, align=8)

    return types.void(source, reading, types.intp, target, writing, types.intp), build


load, store, prefetch, zeros, transpose = map(intrinsic, (_load, _store, _prefetch, _zeros, _transpose))
add_scaled, times, quotient = map(intrinsic, (_add_scaled, _times, _quotient))
