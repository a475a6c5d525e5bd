"""Vector instructions for the kernels: many 32-bit numbers handled as one value, one in each *lane*.

A vector holds integers without a sign, or floats. It takes the usual operators, with another vector or with
a plain number. A comparison gives a *mask*: all bits set in the lanes where it holds, and none elsewhere.
LLVM turns these into whatever instructions the processor has. Indices are not checked.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_WORD = ir.IntType(32)


class _Vector(types.Type):  # type: ignore[misc]
    """Numba's name for a vector."""

    def __init__(self, real: bool, lanes: int) -> None:
        self.real, self.lanes = real, lanes
        super().__init__(f"{'Floats' if real else 'Words'}{lanes}")


def _llvm(kind: _Vector) -> Any:
    return ir.VectorType(ir.FloatType() if kind.real else _WORD, kind.lanes)


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _llvm(kind)))


def _widened(context: Any, builder: Any, value: Any, given: Any, kind: _Vector) -> Any:
    """A vector as it is, and a number in every lane."""
    if isinstance(given, _Vector):
        return value
    number = context.cast(builder, value, given, types.float32 if kind.real else types.uint32)
    first = builder.insert_element(ir.Constant(_llvm(kind), None), number, _WORD(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_WORD, kind.lanes), None))


def _define(function: Any, instruction: Callable[..., Any], compares: bool = False) -> None:
    """Let a function of two arguments take vectors. `instruction(builder, real, a, b)` builds it."""

    def result(a: Any, b: Any) -> Any:
        kind = a if isinstance(a, _Vector) else b
        if isinstance(kind, _Vector) and all(x == kind or isinstance(x, types.Number) for x in (a, b)):
            return _Vector(kind.real and not compares, kind.lanes)
        return None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = next(x for x in signature.args if isinstance(x, _Vector))
        a, b = (_widened(context, builder, *x, kind) for x in zip(arguments, signature.args, strict=True))
        value = instruction(builder, kind.real, a, b)
        return builder.sext(value, _llvm(signature.return_type)) if compares else value

    type_callable(function)(lambda context: result)
    for pair in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
        lower_builtin(function, *pair)(build)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, real, a, b: getattr(builder, "f" * real + name)(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, real, a, b: (builder.fcmp_ordered if real else builder.icmp_unsigned)(sign, a, b)


_INSTRUCTIONS = {"and": "and_", "or": "or_", "lshift": "shl", "rshift": "lshr"}
for _name in ("add", "sub", "mul", "xor", *_INSTRUCTIONS):
    for _prefix in ("", "i"):
        _define(getattr(operator, f"__{_prefix}{_name}__"), _arithmetic(_INSTRUCTIONS.get(_name, _name)))
for _function, _sign in ((operator.lt, "<"), (operator.gt, ">"), (operator.eq, "==")):
    _define(_function, _comparison(_sign), compares=True)


def larger(a: Any, b: Any) -> Any:
    """In each lane: a if it is above b, else b."""
    raise NotImplementedError("it is for kernels only")


def smaller(a: Any, b: Any) -> Any:
    """In each lane: a if it is below b, else b."""
    raise NotImplementedError("it is for kernels only")


_define(larger, lambda builder, real, a, b: builder.select(_comparison(">")(builder, real, a, b), a, b))
_define(smaller, lambda builder, real, a, b: builder.select(_comparison("<")(builder, real, a, b), a, b))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: _Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _llvm(kind).as_pointer())


def _load(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The vector that begins at array.flat[index]. The number of lanes must be a constant."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    kind = _Vector(array.dtype == types.float32, lanes.literal_value)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, kind), align=4)

    return kind(array, types.intp, lanes), build


def _store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector from array.flat[index] on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments, vector), align=4)

    return types.void(array, types.intp, vector), build


def _conversion(real: bool | None, instruction: Callable[..., Any]) -> Any:
    """A function of one vector, which gives floats, words, or (None) the other of the two."""

    def convert(typing: Any, vector: Any) -> Any:
        kind = _Vector(not vector.real if real is None else real, vector.lanes)
        return kind(vector), lambda context, builder, _, values: instruction(builder, values[0], _llvm(kind))

    return intrinsic(convert)


def _floor(builder: Any, value: Any, kind: Any) -> Any:
    name = f"llvm.floor.v{kind.count}f32"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
    return builder.call(function, [value])


load: Any = intrinsic(prefer_literal=True)(_load)
store: Any = intrinsic(_store)
floor = _conversion(True, _floor)
to_float = _conversion(True, ir.IRBuilder.sitofp)
"""The values of words below 2**31."""
same_bits = _conversion(None, ir.IRBuilder.bitcast)
"""Floats read as words, or words as floats."""
