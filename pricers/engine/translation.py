"""Turns a plain function, and all that it calls, into one unoptimised LLVM module, by numba.

Left to itself, numba optimises every callee and makes machine code for it, then again for each
caller that it is inlined into. That is most of its time, and only the last result is wanted. All
our use of numba's internals is here and in `lowering`.
"""

from functools import cache
from types import FunctionType
from typing import Any

from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import CPUCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, register_jitable

from ..numerics import primitives
from . import lowering
from .fingerprint import is_ours, reachable

_CPU: Any = cpu_target
_TYPES = {
    float: lowering.REAL,
    int: lowering.WHOLE,
    primitives.Lanes: lowering.LANES,
    primitives.Indices: lowering.INDICES,
}
# Enough for floats, tuples and pointers. A user's functions get all of numba's passes.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


def translate(function: FunctionType, accepts: tuple[type, ...]) -> tuple[Any, str]:
    """The module, which the caller may change, and the name of the C function in it."""
    with global_compiler_lock:
        for callee in reachable(function)[1:]:
            if callee.__module__ != primitives.__name__:
                _make_callable(callee)
        translated = _translate(function, tuple(_TYPES[kind] for kind in accepts), for_c=True)
        translated.library.finalize()
        return translated.library._final_module, translated.fndesc.llvm_cfunc_wrapper_name


def target() -> tuple[str, str, str]:
    """The triple, CPU and features that numba compiles for, which NUMBA_CPU_NAME can change."""
    return _CPU.target_context.codegen().magic_tuple()


class _Unoptimised(CPUCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Translator(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        passes = PassManager("nopython")
        passes._ENFORCING = False  # its check of its own work after each pass
        for step in _PASSES:
            passes.add_pass(step, step.__name__)
        passes.finalize()
        return [passes]


def _translate(function: FunctionType, accepts: tuple[Any, ...], *, for_c: bool = False) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.forceinline = True
    # No runtime means no allocation or reference counting, which would stop vectorisation.
    flags.no_cfunc_wrapper, flags.error_model, flags.nrt = not for_c, "numpy", False
    typing, machine = _CPU.typing_context, _CPU.target_context
    library = _Unoptimised(machine.codegen(), function.__qualname__)
    gives = types.void if for_c else None
    return _Translator(typing, machine, library, accepts, gives, flags, {}).compile_extra(function)


@cache
def _make_callable(callee: FunctionType) -> None:
    if not is_ours(callee):
        options = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
        register_jitable(forceinline=True, **options)(callee)
        return
    translated = cache(lambda accepts: _translate(callee, accepts))

    class Typing(AbstractTemplate):
        key = callee

        def generic(self, given: Any, keywords: Any) -> Any:
            return None if keywords else translated(tuple(map(types.unliteral, given))).signature

    infer_global(callee, types.Function(Typing))

    @lower_builtin(callee, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        body = translated(signature.args)
        context.add_linking_libs([body.library])
        return context.call_internal(builder, body.fndesc, signature, values)
