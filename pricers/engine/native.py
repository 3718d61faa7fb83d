"""A plain function as machine code: compiled once, then loaded from the cache without numba."""

import ctypes
import hashlib
import os
import sys
import threading
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from secrets import token_hex
from typing import Any, get_type_hints

import numpy as np

from ..numerics.primitives import Indices, Lanes
from . import cache as disk
from .fingerprint import fingerprint, is_ours, reachable
from .source import Source

_SCALARS = {float: ctypes.c_double, int: ctypes.c_int64}
_ELEMENTS = {Lanes: np.float64, Indices: np.int64}
_SHAPING_SOURCES = ("compiler.py", "translation.py", "lowering.py")
_lock = threading.RLock()
_addresses: dict[str, int] = {}
_announced: set[str] = set()


class Routine:
    """A compiled function that returns nothing and releases the GIL while it runs.

    Its parameters are annotated `float`, `int`, `Lanes` or `Indices`; pass a C-contiguous float64
    or int64 array for a pointer. `label` names it in the notice that it is being compiled.
    """

    def __init__(self, function: Any, label: str, vectors: int = 2) -> None:
        hints = get_type_hints(function)
        accepts = tuple(kind for name, kind in hints.items() if name != "return")
        self.source, self.label, self.address = Source(function, accepts, vectors), label, 0
        self._call: Any = None

    def __call__(self, *arguments: Any) -> None:
        if self._call is None:
            load([self], self.label)
            kinds = (_SCALARS.get(kind, ctypes.c_void_p) for kind in self.source.accepts)
            self._call = ctypes.CFUNCTYPE(None, *kinds)(self.address)
        pairs = zip(self.source.accepts, arguments, strict=True)
        self._call(*(value if kind in _SCALARS else _pointer(value, kind) for kind, value in pairs))


def load(routines: Iterable[Routine], label: str) -> None:
    """Gives each routine its address, and says once for each label when that takes compiling."""
    if waiting := [routine for routine in routines if not routine.address]:
        with _lock:
            _load([routine for routine in waiting if not routine.address], label)


def _load(routines: list[Routine], label: str) -> None:
    # A user's formula is never cached: it may call into numba, or read what the hash cannot see.
    ours = {
        routine: cached_symbol(routine.source)
        for routine in routines
        if all(map(is_ours, reachable(routine.source.function)))
    }
    users = [routine for routine in dict.fromkeys(routines) if routine not in ours]
    codes = {it: disk.read(it) for it in ours.values() if it not in _addresses}
    missing = {
        symbol: routine.source
        for routine, symbol in ours.items()
        if symbol in codes and codes[symbol] is None
    }
    if (missing or users) and label not in _announced:
        _announced.add(label)
        later = "" if users else "; later runs will reuse it"
        print(f"Compiling {label}{later}.", file=sys.stderr, flush=True)
    if missing:
        from .building import build

        codes |= build(missing)
    _addresses.update({symbol: _link(code, symbol) for symbol, code in codes.items() if code})
    for routine, symbol in ours.items():
        routine.address = _addresses[symbol]
    for routine in users:
        from .compiler import object_code

        symbol = f"guaranty_{token_hex(16)}"
        routine.address = _link(object_code(routine.source, symbol), symbol)


def cached_symbol(source: Source) -> str:
    identity = repr((fingerprint(source.function), source.accepts, source.vectors, _toolchain()))
    return f"guaranty_{hashlib.sha256(identity.encode()).hexdigest()[:32]}"


def _pointer(array: np.ndarray, kind: type) -> int:
    if array.dtype != _ELEMENTS[kind] or not array.flags.c_contiguous:
        raise TypeError(f"{kind.__name__} needs a C-contiguous {_ELEMENTS[kind].__name__} array")
    return array.ctypes.data


@cache
def _toolchain() -> tuple[Any, ...]:
    """All that shapes machine code besides the function itself."""
    import llvmlite.binding as llvm

    sources = [Path(__file__).with_name(name) for name in _SHAPING_SOURCES]
    shaping = ("NUMBA_CPU_", "NUMBA_ENABLE_AVX", "NUMBA_OPT", "NUMBA_LOOP_", "NUMBA_SLP_")
    return (
        [hashlib.sha256(source.read_bytes()).hexdigest() for source in sources],
        sorted(item for item in os.environ.items() if item[0].startswith(shaping)),
        version("numba"),
        llvm.llvm_version_info,
        llvm.get_process_triple(),
        llvm.get_host_cpu_name(),
        llvm.get_host_cpu_features().flatten(),
    )


@cache
def _linker() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    # Never freed: a worker thread may still be in a kernel when the interpreter exits.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(linker))
    return linker


def _link(code: bytes, symbol: str) -> int:
    import llvmlite.binding as llvm

    linker = _linker()
    linker.add_object_file(llvm.ObjectFileRef.from_data(code))
    linker.finalize_object()
    return linker.get_function_address(symbol)
