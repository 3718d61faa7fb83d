"""Compiles a plain function, and all that it calls, into one self-contained object file."""

import gc
import re
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from numba.core.errors import NumbaError

from ..errors import InputError
from .source import Source
from .translation import target, translate


def object_code(source: Source, symbol: str) -> bytes:
    """Machine code for this CPU, in which the function is exported as `symbol`."""
    return _target_machine().emit_object(_optimised(source, symbol))


def assembly(source: Source) -> str:
    """The same code as text, to see whether it uses vector instructions."""
    return _target_machine().emit_assembly(_optimised(source, "kernel"))


def _optimised(source: Source, symbol: str) -> Any:
    function, collecting = source.function, gc.isenabled()
    gc.disable()  # numba makes millions of small objects, and looking them over costs an eighth
    try:
        module, entry = translate(function, source.accepts)
    except NumbaError as error:
        raise InputError(_refusal(function, f"numba says: {error}")) from error
    finally:
        if collecting:
            gc.enable()
    for value in (*module.functions, *module.global_variables):
        if value.name == entry:
            value.name = symbol
        elif not value.is_declaration:
            value.linkage = llvm.Linkage.internal
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    builder = llvm.create_pass_builder(_target_machine(), tuning)
    passes = builder.getModulePassManager()
    # Once all is inlined, these find that no error can be returned, and drop its handling.
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    llvm.set_option("", f"-force-vector-interleave={source.vectors}")
    try:
        passes.run(module, builder)
    finally:
        llvm.set_option("", "-force-vector-interleave=0")  # the option is the whole process's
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
    triple, name, features = target()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=name, features=features, opt=3, codemodel="jitdefault", jit=True
    )
