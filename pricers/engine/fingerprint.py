"""What a function's results depend on: its bytecode, and all that it reaches by name."""

import dis
import hashlib
import sysconfig
from collections.abc import Iterator
from functools import cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def reachable(*roots: Any) -> list[FunctionType]:
    """The roots and the Python functions that they call, other libraries' aside, in order."""
    plain = dict.fromkeys(map(_unwrapped, roots))
    found = [root for root in plain if isinstance(root, FunctionType)]
    for function in found:
        for value in (_unwrapped(value) for _, value in _references(function)):
            fresh = isinstance(value, FunctionType) and value not in found
            if fresh and _is_kin(function, value.__module__, value.__code__.co_filename):
                found.append(value)
    return found


def fingerprint(*roots: Any) -> str:
    """A hash that changes with the code and its constants, but not with comments or docstrings."""
    digest = hashlib.sha256()
    for wrapper in (root for root in roots if not isinstance(root, FunctionType)):
        digest.update(repr(_describe(wrapper)).encode())
    for function in reachable(*roots):
        code = _describe_code(function.__code__, function.__doc__)
        named = [(name, _describe(value)) for name, value in _references(function)]
        digest.update(repr((code, named, _describe(function.__defaults__))).encode())
    return digest.hexdigest()


def _unwrapped(value: Any) -> Any:
    """The Python function inside a partial or a function that numba has compiled."""
    if isinstance(value, partial):
        return _unwrapped(value.func)
    return getattr(value, "py_func", value) if callable(value) else value


def is_ours(function: FunctionType) -> bool:
    return str(function.__module__).startswith(f"{_PACKAGE}.")


def _is_kin(caller: FunctionType, module: str | None, file: str) -> bool:
    packages = (_PACKAGE, str(caller.__module__).partition(".")[0])
    return str(module).partition(".")[0] in packages or not file.startswith(_LIBRARIES)


@cache
def _names(code: CodeType) -> tuple[list[str], list[str]]:
    """The globals that the code reads, and the attributes."""
    steps = list(dis.get_instructions(code))
    read = [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
    attributes = [step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")]
    for inner in (_names(it) for it in code.co_consts if isinstance(it, CodeType)):
        read, attributes = read + inner[0], attributes + inner[1]
    return list(dict.fromkeys(read)), list(dict.fromkeys(attributes))


def _references(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """What the function reads from outside itself, and the attributes of those that it names."""
    read, attributes = _names(function.__code__)
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    outside = {name: function.__globals__[name] for name in read if name in function.__globals__}
    for name, value in (outside | {name: cell.cell_contents for name, cell in cells}).items():
        if is_ours(function) and isinstance(value, dict | set):
            continue  # a cache or a registry, which differs from one process to the next
        yield name, value
        members = getattr(value, "__dict__", {})
        if isinstance(value, ModuleType):
            followed = _is_kin(function, value.__name__, members.get("__file__") or _LIBRARIES[0])
        else:
            followed = not is_ours(function)  # such as a user's object of settings
        if followed:
            yield from ((member, members[member]) for member in attributes if member in members)


def _describe_code(code: CodeType, docstring: str | None = None) -> Any:
    constants = [None if item is docstring else _describe(item) for item in code.co_consts]
    return code.co_code, code.co_names, constants


def _describe(value: Any) -> Any:
    if isinstance(value, CodeType):
        return _describe_code(value)
    if isinstance(value, tuple | list):
        return [_describe(item) for item in value]
    if isinstance(value, partial):
        return _describe([value.func, value.args, value.keywords])
    if isinstance(value, dict):
        return _describe(list(value.items()))
    if isinstance(value, set | frozenset):
        return sorted(repr(_describe(item)) for item in value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if value is None or isinstance(value, int | float | complex | str | bytes):
        return value
    return getattr(value, "__name__", type(value).__name__)
