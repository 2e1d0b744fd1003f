"""A compiler pipeline that writes about half as much LLVM code as numba's, for ``internals.py``.

numba spends some 45 instructions on each element of an array, and LLVM then spends most of its
time removing them. Here it takes a few, and a negative index does not count from the end.
"""

from __future__ import annotations

import gc
from typing import Any

from numba.core import cgutils, compiler, lowering, typed_passes, types, untyped_passes
from numba.core.compiler_machinery import register_pass


def _optimise_once(library: Any) -> None:
    """Skip the early rounds, which prepare for pruning reference counts that kernels lack."""
    usual = library._optimize_final_module

    def full_round() -> None:
        try:
            manager, builder = library._codegen._module_pass_manager()
        except TypeError:  # numba before 0.62
            usual()
        else:
            manager.run(library._final_module, builder)

    library._optimize_functions = lambda module: None
    if "_optimize_final_module" not in vars(library):  # a helper's is not optimised at all
        library._optimize_final_module = full_round


class _Lower(lowering.Lower):  # type: ignore[misc]
    def pre_lower(self) -> None:
        super().pre_lower()
        _optimise_once(self.library)
        self._arguments: dict[str, Any] = {}

    # An argument never changes, since numba renames a variable that is set again. So it needs no
    # place in memory, to be copied from at each use.
    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if argidx is None:
            super().storevar(value, name)
        else:
            self._arguments[name] = value

    def loadvar(self, name: str) -> Any:
        return self._arguments[name] if name in self._arguments else super().loadvar(name)

    def delvar(self, name: str) -> None:
        if name not in self._arguments:
            super().delvar(name)

    def _element(self, array: Any, index: Any) -> Any:
        """The address of one number of a contiguous array; None for any other indexing."""
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        several = isinstance(index_kind, types.BaseTuple)
        axes = list(index_kind) if several else [index_kind]
        plain = isinstance(kind, types.Array) and kind.layout == "C" and kind.dtype == types.float64
        if not (plain and len(axes) == kind.ndim and all(map(_is_word, axes))):
            return None
        fields, given = self.context.data_model_manager[kind], self.loadvar(index.name)
        offset, *later = cgutils.unpack_tuple(builder, given, len(axes)) if several else [given]
        value = self.loadvar(array.name)
        for axis, position in enumerate(later, start=1):
            length = builder.extract_value(value, [fields.get_field_position("shape"), axis])
            offset = builder.add(builder.mul(offset, length), position)
        return builder.gep(fields.get(builder, value, "data"), [offset], inbounds=True)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        address = self._element(value, index)
        if address is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        return self.context.cast(self.builder, self.builder.load(address), types.float64, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        address = self._element(target, index)
        if address is None:
            return super().lower_setitem(target, index, value, signature)
        return self.builder.store(self._cast_var(value, types.float64), address)


def _is_word(kind: Any) -> bool:
    return isinstance(kind, types.Integer) and kind.bitwidth == types.intp.bitwidth


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "rrr_sm_lowering"
    lowering_class = _Lower


class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    """numba's usual passes, but for the one that looks for closures, which kernels do not have."""

    def compile_extra(self, function: Any) -> Any:
        # Compiling makes many objects, and each collection would visit all of pandas' too.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in manager.passes
            if step is not untyped_passes.InlineClosureLikes
        ]
        manager.finalize()
        return [manager]
