"""Faster code, and faster compiling, through parts of numba that it does not promise to keep.

``plain.py`` has the same names in documented numba, and says what each of them does.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, compiler, registry
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, models, register_model

from rrr_sm.core.limits import MAX_REGIMES
from rrr_sm.switching.kernels.lowering import Pipeline

# No fastmath: it lets the compiler order sums differently in fresh and in cached code, and the
# same call would then differ between processes. Without the runtime (_nrt), passing an array
# costs no atomic reference count, which on short series would dominate.
_FLAGS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_FLAGS["no_rewrites"] = True
OPTIONS = _FLAGS | {"pipeline_class": Pipeline}
_LANES = 8


class _Part(numba.types.NamedTuple):  # type: ignore[misc]
    """A NamedTuple that is passed by address. numba would pass each word of each array in it."""


@register_model(_Part)
class _ByAddress(models.TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> Any:
        return self.get_value_type().as_pointer()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return getattr(value, "passed_at", None) or cgutils.alloca_once_value(builder, value)

    def from_argument(self, builder: Any, value: Any) -> Any:
        part = builder.load(value)
        part.passed_at = value  # so that it is passed on without a copy
        return part


def _as_passed(kind: Any) -> Any:
    if isinstance(kind, numba.types.NamedTuple):
        return _Part(kind.types, kind.instance_class)
    return kind


@functools.cache
def _translated(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """The function as LLVM code that is neither optimised nor turned into machine code.

    numba would do both for a function, and again for each caller above it. We leave them to the
    one kernel at the top.
    """
    target, flags = registry.cpu_target, compiler.Flags()
    target.options.parse_as_flags(flags, _FLAGS | {"nopython": True})
    flags.no_compile = flags.no_cpython_wrapper = True
    library = target.target_context.codegen().create_library(function.__name__)
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    contexts = target.typing_context, target.target_context
    return compiler.compile_extra(*contexts, function, kinds, None, flags, {}, library, Pipeline)


def register(name: Callable[..., Any], choose: Callable[..., Callable[..., Any]]) -> None:
    def translated(kinds: tuple[Any, ...]) -> Any:
        return _translated(
            choose(*kinds), tuple(_as_passed(numba.types.unliteral(k)) for k in kinds)
        )

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = translated(signature.args)
        context.active_code_library.add_linking_library(found.library)
        return context.call_internal(builder, found.fndesc, found.signature, arguments)

    class Template(templates.AbstractTemplate):  # type: ignore[misc]
        key = name

        def generic(self, kinds: tuple[Any, ...], _: Any) -> Any:
            return translated(kinds).signature.return_type(*map(numba.types.unliteral, kinds))

    templates.infer_global(name, numba.types.Function(Template))
    lower_builtin(name, numba.types.VarArg(numba.types.Any))(generate)


def _per_regime(_: Any) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(numba.float64), MAX_REGIMES)

    return numba.types.CPointer(numba.float64)(), generate


def _hint(*attributes: str) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        for attribute in attributes:
            builder.function.attributes.add(attribute)
        return context.get_dummy_value()

    return intrinsic(lambda _: (numba.void(), generate))


def _power_of_two(_: Any, power: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        bias, shift = ir.IntType(64)(1023), ir.IntType(64)(52)
        return builder.bitcast(builder.shl(builder.add(arguments[0], bias), shift), ir.DoubleType())

    return numba.float64(numba.int64), generate


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        signature = ir.FunctionType(double, [double] * 3)
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [double], signature), arguments
        )

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


def _larger(_: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        signature = ir.FunctionType(double, [double] * 2)
        maximum = builder.module.declare_intrinsic("llvm.maxnum", [double], signature)
        return builder.call(maximum, arguments)

    return numba.float64(numba.float64, numba.float64), generate


def _dot(_: Any, a: Any, b: Any, c: Any, first: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, whole = ir.VectorType(ir.DoubleType(), _LANES), ir.IntType(32)
        arrays = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:3], arguments[:3], strict=True)
        ]
        starts = [builder.gep(array.data, [arguments[3]]) for array in arrays]
        starts = [builder.bitcast(start, vector.as_pointer()) for start in starts]
        blocks = builder.udiv(arguments[4], arguments[4].type(_LANES))
        sums = cgutils.alloca_once_value(builder, ir.Constant(vector, [0.0] * _LANES))
        with cgutils.for_range(builder, blocks) as loop:
            x, y, z = (builder.load(builder.gep(at, [loop.index]), align=8) for at in starts)
            product = builder.fmul(builder.fmul(x, y), z)
            builder.store(builder.fadd(builder.load(sums), product), sums)
        total = builder.load(sums)
        for half in (4, 2, 1):
            partners = ir.Constant(ir.VectorType(whole, _LANES), [i ^ half for i in range(_LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, partners))
        return builder.extract_element(total, whole(0))

    contiguous = all(x.layout == "C" and x.dtype == numba.float64 for x in (a, b, c))
    return (numba.float64(a, b, c, numba.intp, numba.intp), generate) if contiguous else None


per_regime = intrinsic(_per_regime)
short_loops = _hint("optsize", "noinline")
long_loops = _hint("noinline")
always_inline = _hint("alwaysinline")
power_of_two = intrinsic(_power_of_two)
multiply_add = intrinsic(_multiply_add)
larger = intrinsic(_larger)
dot = intrinsic(_dot)
