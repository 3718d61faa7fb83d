"""Compiles a plain function, and all that it calls, into one self-contained object file."""

import re
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.errors import NumbaError
from numba.extending import register_jitable

from ..errors import InputError
from ..numerics import primitives
from . import lowering
from .fingerprint import reachable

# No runtime means no allocation or reference counting, either of which would stop vectorisation.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_TYPES = {
    float: lowering.REAL,
    int: lowering.WHOLE,
    primitives.Lanes: lowering.LANES,
    primitives.Indices: lowering.INDICES,
}
_registered: set[FunctionType] = set()


def object_code(function: FunctionType, accepts: tuple[type, ...], symbol: str) -> bytes:
    """Machine code for this CPU, in which the function is exported as `symbol`."""
    return _target_machine().emit_object(_optimised(function, accepts, symbol))


def assembly(function: FunctionType, accepts: tuple[type, ...]) -> str:
    """The same code as text, to see whether it uses vector instructions."""
    return _target_machine().emit_assembly(_optimised(function, accepts, "kernel"))


def _optimised(function: FunctionType, accepts: tuple[type, ...], symbol: str) -> Any:
    for callee in reachable(function)[1:]:
        if callee not in _registered and callee.__module__ != primitives.__name__:
            register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(callee)
            _registered.add(callee)
    signature = numba.types.void(*(_TYPES[kind] for kind in accepts))
    try:
        compiled = numba.cfunc(signature, forceinline=True, **_OPTIONS)(function)
    except NumbaError as error:
        raise InputError(_refusal(function, f"numba says: {error}")) from error

    module = llvm.parse_assembly(compiled.inspect_llvm())
    for value in (*module.functions, *module.global_variables):
        if value.name == compiled.native_name:
            value.name = symbol
        elif not value.is_declaration:
            value.linkage = llvm.Linkage.internal
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    tuning = llvm.create_pipeline_tuning_options()
    passes.run(module, llvm.create_pass_builder(_target_machine(), tuning))
    # numba would print the exception and carry on, leaving the result unwritten.
    if re.search(r"@numba_do_raise\b", str(module)):
        raise InputError(_refusal(function, "It can raise an exception; return NaN instead."))
    return module


def _refusal(function: FunctionType, reason: str) -> str:
    return (
        f"Cannot compile {function.__name__}. A Formula takes and returns floats; for NumPy or "
        f"SciPy code use an ArrayFormula. {reason}"
    )


def _target_machine() -> Any:
    """The machine that numba compiles for, so that NUMBA_CPU_NAME and its like hold here too."""
    codegen = numba.core.registry.cpu_target.target_context.codegen()  # pyright: ignore
    triple, name, features = codegen.magic_tuple()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=name, features=features, opt=3, codemodel="jitdefault", jit=True
    )
