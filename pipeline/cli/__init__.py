"""The `guaranty` command. Each subcommand is the `command` of the module named for it."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

import click

from .standard_output import checked_output
from .wording import in_flags

_IN_ORDER = (
    "demo models price sweep read calibrate backtest fund query plot explore info verify reproduce"
)
COMMANDS = tuple(name for name in _IN_ORDER.split() if find_spec(f".{name}", __name__))


class Mistake(click.ClickException):
    """A user's mistake: one message, no traceback."""

    exit_code = 2


class Commands(click.Group):
    """Imports a subcommand only when it is wanted, and reports mistakes alike for all."""

    def main(self, *args: Any, **options: Any) -> Any:
        with checked_output():
            return super().main(*args, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            return import_module(f".{cmd_name}", __name__).command
        if ctx.resilient_parsing:
            return None
        from ...pricers.errors import unknown_name

        raise unknown_name("command", cmd_name, COMMANDS)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when a reader such as `head` has had enough
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise Mistake(f"{place}{error.strerror or error}") from error
        except ValueError as error:
            from ...datasets.errors import DataError
            from ...pricers.errors import InputError

            if isinstance(error, InputError | DataError):
                name = ctx.invoked_subcommand
                command = self.get_command(ctx, name) if name else None
                raise Mistake(in_flags(str(error), command)) from error
            raise


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="guaranty")
def main() -> None:
    """Price deposit insurance, loan guarantees and risky debt."""
