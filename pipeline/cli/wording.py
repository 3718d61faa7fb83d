"""Messages from below, in the command line's words.

The library names an option as Python spells it, in backticks. Here `overwrite=True` becomes
--overwrite, `columns={"bank": "ID"}` becomes --column bank=ID, and a call becomes a command.
"""

import ast
import re
import shlex
import shutil
import textwrap
from collections.abc import Iterable
from typing import Any

import click


def in_flags(message: str, command: click.Command | None = None) -> str:
    """The message for a user of this command, by default the one that is running."""
    context = click.get_current_context(silent=True)
    command = command or (context.command if context else None)
    flags = {
        name: option.opts[-1]
        for option in (command.params if command else ())
        if isinstance(option, click.Option)
        for name in (option.name, option.opts[-1][2:].replace("-", "_"))
    }

    def reworded(match: re.Match[str]) -> str:
        try:
            return _as_typed(ast.parse(match[1]).body[0], flags)
        except (IndexError, KeyError, SyntaxError, ValueError):
            return match[0]

    return re.sub(r"`([^`\n]{1,1000})`", reworded, message)


def say(message: str) -> None:
    """Print a note on standard error."""
    click.echo(in_flags(message), err=True)


def paragraph(text: str) -> None:
    """Print prose that belongs with a result, on standard output."""
    width = min(shutil.get_terminal_size().columns, 100)
    click.echo(textwrap.fill(text, width, break_on_hyphens=False, break_long_words=False))


def tell(notes: Iterable[str], warnings: Iterable[str] = ()) -> None:
    """Print notes and warnings that may be long, or hold a user's text, on standard error."""
    from ..notation import show

    wrapper = textwrap.TextWrapper(
        shutil.get_terminal_size().columns,
        subsequent_indent="  ",
        break_on_hyphens=False,
        break_long_words=False,
    )
    for line in (*notes, *(f"Warning: {warning}" for warning in warnings)):
        click.echo(wrapper.fill(show(in_flags(line))), err=True)


def _as_typed(statement: ast.stmt, flags: dict[Any, str]) -> str:
    match statement:
        case ast.Expr(ast.Name(name)):
            return flags[name]
        case ast.Assign([ast.Name(name)], value):
            # Making a cube again is another command's job, so this one may lack the flag.
            flag = "--overwrite" if name == "overwrite" else flags[name]
            return _option(flag, ast.literal_eval(value))
        case ast.Expr(ast.Call(ast.Name("sweep" | "verify" as name), arguments, keywords)):
            words = [shlex.quote(str(ast.literal_eval(argument))) for argument in arguments]
            for keyword in keywords:
                flag = f"--{keyword.arg}".replace("_", "-")
                words.append(_option(flag, ast.literal_eval(keyword.value)))
            return f"`guaranty {name} {' '.join(words)}`"
    raise ValueError(statement)


def _option(flag: str, value: Any) -> str:
    if value is True:
        return flag
    if isinstance(value, dict):
        return " ".join(_option(flag, f"{name}={_text(part)}") for name, part in value.items())
    return f"{flag} {shlex.quote(_text(value))}"


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
