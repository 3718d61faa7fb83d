"""What a function's results depend on: its bytecode, and all that it reaches by name."""

import dis
import hashlib
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_SPECIAL = ("__init__", "__post_init__", "__call__")
_CACHED = type(cache(len))


def reachable(*roots: Any) -> list[FunctionType]:
    """The roots and the Python functions that they call, other libraries' aside, in order."""
    return _gather(roots, lambda value: [_unwrapped(value)])


def fingerprint(*roots: Any) -> str:
    """A hash that changes with the code and its constants, but not with comments or docstrings.

    A root is a function, plain data, or one of this package's classes or objects, such as a Model.
    """
    digest = hashlib.sha256()
    for wrapper in (root for root in roots if not isinstance(root, FunctionType)):
        digest.update(repr(_describe(wrapper)).encode())
    for function in _gather(roots, _functions_in):
        code = _describe_code(function.__code__, function.__doc__)
        named = [(name, _describe(value)) for name, value in _references(function)]
        defaults = _describe([function.__defaults__, function.__kwdefaults__])
        digest.update(repr((code, named, defaults)).encode())
    return digest.hexdigest()


def _gather(roots: Iterable[Any], unpack: Callable[[Any], Iterable[Any]]) -> list[FunctionType]:
    def functions(values: Iterable[Any]) -> Iterator[FunctionType]:
        return (it for value in values for it in unpack(value) if isinstance(it, FunctionType))

    found = list(dict.fromkeys(functions(roots)))
    for function in found:
        for value in functions(value for _, value in _references(function)):
            fresh = value not in found
            if fresh and _is_kin(function, value.__module__, value.__code__.co_filename):
                found.append(value)
    return found


def _functions_in(value: Any) -> list[FunctionType]:
    """The functions that a value is, wraps, holds or has as methods."""
    parts, seen = [value], {id(value)}
    for part in parts:
        for inner in _parts_of(part):
            if id(inner) not in seen:
                seen.add(id(inner))
                parts.append(inner)
    return [part for part in parts if isinstance(part, FunctionType)]


def _parts_of(value: Any) -> list[Any]:
    if isinstance(value, type):
        members = vars(value).items() if is_ours(value) else ()
        methods = [it for name, it in members if name in _SPECIAL or not name.startswith("__")]
        return [*methods, *value.__bases__]
    if is_ours(type(value)):
        return [type(value), *_arguments(value).values()]
    if isinstance(value, dict | tuple | list):
        return list(value.values() if isinstance(value, dict) else value)
    if isinstance(value, property | cached_property | classmethod | staticmethod | _CACHED):
        return [getattr(value, name, None) for name in ("fget", "func", "__wrapped__")]
    return [_unwrapped(value)]


def _arguments(ours: Any) -> dict[str, Any]:
    """What one of our objects was built from. The rest of it may be caches and addresses."""
    if isinstance(ours, tuple):
        return {str(place): item for place, item in enumerate(ours)}
    code = getattr(type(ours).__init__, "__code__", None)
    names = code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount] if code else ()
    return {name: getattr(ours, name) for name in names if hasattr(ours, name)}


def _unwrapped(value: Any) -> Any:
    """The Python function inside a partial or a function that numba has compiled."""
    if isinstance(value, partial):
        return _unwrapped(value.func)
    return getattr(value, "py_func", value) if callable(value) else value


def is_ours(defined: FunctionType | type) -> bool:
    return str(defined.__module__).startswith(f"{_PACKAGE}.")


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
    if is_ours(type(value)):
        return type(value).__name__, _describe(_arguments(value))
    return getattr(value, "__name__", type(value).__name__)
