"""Vectors of 32-bit integers as numba values, which LLVM keeps in SIMD registers.

The window search works on rows of 8 to 32 numbers: too short for the loop vectoriser, whose
set-up would cost more than the work. LLVM lowers these types to whatever the processor has.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

INT32 = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        self.llvm = ir.VectorType(INT32, width)
        super().__init__(name=f"Lanes({width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, lanes: Lanes) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), lanes.llvm.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """Lanes stay as they are; an integer is repeated in every lane."""
    if isinstance(kind, Lanes):
        return value
    scalar = context.cast(builder, value, kind, types.int32)
    first = builder.insert_element(lanes.llvm(None), scalar, INT32(0))
    return builder.shuffle_vector(first, first, lanes.llvm(None))


def _lanewise(first: Lanes, others: tuple[Any, ...], operation: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return operation(builder, *(_as_vector(context, builder, *pair, first) for pair in pairs))

    return first(first, *others), generate


def _loader(width: int) -> Any:
    lanes = Lanes(width)

    @intrinsic
    def load(_: Any, array: Any, at: Any) -> Any:
        """Consecutive items of an int32 array, from the flat index `at`. Bounds are not checked."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, lanes), align=4)

        return lanes(array, types.intp), generate

    return load


# One 256-bit register, and four.
BLOCK, ROW = 8, 32
load_block, load_row = _loader(BLOCK), _loader(ROW)


@intrinsic
def store(_: Any, array: Any, at: Any, lanes: Lanes) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(
            arguments[2], _address(context, builder, signature, arguments, lanes), align=4
        )

    return types.void(array, types.intp, lanes), generate


@intrinsic
def add(_: Any, lanes: Lanes, other: Any) -> Any:
    return _lanewise(lanes, (other,), lambda builder, a, b: builder.add(a, b))


@intrinsic
def where_less(_: Any, lanes: Lanes, other: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then if lanes < other else otherwise`."""

    def choose(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.icmp_signed("<", a, b), yes, no)

    return _lanewise(lanes, (other, then, otherwise), choose)


@intrinsic
def where_equal(_: Any, lanes: Lanes, other: Any, then: Any, otherwise: Any) -> Any:
    def choose(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.icmp_signed("==", a, b), yes, no)

    return _lanewise(lanes, (other, then, otherwise), choose)


@intrinsic
def lowest(_: Any, lanes: Lanes) -> Any:
    """The least lane, reading lanes as unsigned: a negative one counts as huge."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = (
            ir.FunctionType(INT32, [lanes.llvm]),
            f"llvm.vector.reduce.umin.v{lanes.width}i32",
        )
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return types.int32(lanes), generate
