"""Short vectors of 32-bit numbers as numba values, which LLVM keeps in SIMD registers.

Our hot loops work on rows of 8 to 64 numbers: too short for the loop vectoriser, whose set-up would
cost more than the work. LLVM lowers these types to whatever the processor has. They support +, -
and *, with a scalar on the right standing for that number in every lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gmst_opt.core.arrays import Singles

INT32 = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, width: int, item: Any) -> None:
        assert item in (types.int32, types.float32)
        self.width, self.item, self.is_real = width, item, item == types.float32
        self.llvm = ir.VectorType(ir.FloatType() if self.is_real else INT32, width)
        super().__init__(name=f"Lanes({width}, {item})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, lanes: Lanes) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), lanes.llvm.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """Lanes stay as they are; a number is repeated in every lane."""
    if isinstance(kind, Lanes):
        return value
    scalar = context.cast(builder, value, kind, lanes.item)
    first = builder.insert_element(lanes.llvm(None), scalar, INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INT32, lanes.width)(None))


def _lanewise(first: Lanes, others: tuple[Any, ...], operation: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return operation(builder, *(_as_vector(context, builder, *pair, first) for pair in pairs))

    return first(first, *others), generate


def _loader(width: int) -> Any:
    @intrinsic
    def load(_: Any, array: Any, at: Any) -> Any:
        """Consecutive items of an array, from the flat index `at`. Bounds are not checked."""
        lanes = Lanes(width, array.dtype)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, lanes), align=4)

        return lanes(array, types.intp), generate

    return load


# One 256-bit register, two, and four.
BLOCK, WIDE, ROW = 8, 16, 32
load_block, load_wide, load_row = _loader(BLOCK), _loader(WIDE), _loader(ROW)


def aligned_zeros(*shape: int) -> Singles:
    """Beginning on a cache line, so that no vector straddles two."""
    room = np.zeros(math.prod(shape) + WIDE, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][: math.prod(shape)].reshape(shape)


@intrinsic
def store(_: Any, array: Any, at: Any, lanes: Lanes) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(
            arguments[2], _address(context, builder, signature, arguments, lanes), align=4
        )

    return types.void(array, types.intp, lanes), generate


def _define(function: Any, instruction: str) -> None:
    @type_callable(function)
    def typer(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, Lanes) else None

    @lower_builtin(function, Lanes, types.Any)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = signature.return_type
        other = _as_vector(context, builder, arguments[1], signature.args[1], lanes)
        name = f"f{instruction}" if lanes.is_real else instruction
        return getattr(builder, name)(arguments[0], other)


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")


@intrinsic
def filled(_: Any, like: Lanes, value: Any) -> Any:
    """Lanes of the same kind, each holding `value`."""
    return _lanewise(like, (value,), lambda builder, a, b: b)


@intrinsic
def positive_part(_: Any, lanes: Lanes) -> Any:
    """max(0, x) in each lane, and 0 for NaN."""

    def choose(builder: Any, a: Any) -> Any:
        zero = lanes.llvm(None)
        compare = builder.fcmp_ordered if lanes.is_real else builder.icmp_signed
        return builder.select(compare(">", a, zero), a, zero)

    return _lanewise(lanes, (), choose)


@intrinsic
def total(_: Any, lanes: Lanes) -> Any:
    """The sum of the lanes, by halves, so that it rounds alike on every processor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, width = arguments[0], lanes.width
        while width := width // 2:
            mask = ir.VectorType(INT32, width)
            halves = (
                builder.shuffle_vector(value, value, mask(list(range(first, first + width))))
                for first in (0, width)
            )
            value = (builder.fadd if lanes.is_real else builder.add)(*halves)
        return builder.extract_element(value, INT32(0))

    return lanes.item(lanes), generate


@intrinsic
def where_less(_: Any, lanes: Lanes, other: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then if lanes < other else otherwise`. NaN is never less."""

    def choose(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        compare = builder.fcmp_ordered if lanes.is_real else builder.icmp_signed
        return builder.select(compare("<", a, b), yes, no)

    return _lanewise(lanes, (other, then, otherwise), choose)


@intrinsic
def where_equal(_: Any, lanes: Lanes, other: Any, then: Any, otherwise: Any) -> Any:
    def choose(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.icmp_signed("==", a, b), yes, no)

    return _lanewise(lanes, (other, then, otherwise), choose)


@intrinsic
def where_same(_: Any, first: Lanes, second: Lanes, kept: Lanes) -> Any:
    """`kept` in the lanes where two vectors of integers agree, and 0 in the others."""

    def choose(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        a, b, yes = given
        return builder.select(builder.icmp_signed("==", a, b), yes, kept.llvm(None))

    return kept(first, second, kept), choose


@intrinsic
def lowest(_: Any, lanes: Lanes) -> Any:
    """The least lane, reading lanes as unsigned: a negative one counts as huge."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(INT32, [lanes.llvm])
        name = f"llvm.vector.reduce.umin.v{lanes.width}i32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return types.int32(lanes), generate
