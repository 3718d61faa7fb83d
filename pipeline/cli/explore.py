"""`guaranty explore`: a cube in the browser, with sliders."""

import shlex
import webbrowser
from contextlib import suppress
from functools import partial
from threading import Thread
from typing import TYPE_CHECKING, Any

import click

from .arguments import parse_assignments, parse_names
from .info import open_source
from .plot import chart_options, view_of
from .wording import in_flags, say

if TYPE_CHECKING:
    from ..queries.question import Question

EXAMPLES = """\b
Examples:
  guaranty explore CUBE
  guaranty explore premium.zarr --banks calibration.zarr --target 10bp
  guaranty explore CUBE maturity=1,5,10 --output spread --out page.html
"""


@click.command(epilog=EXAMPLES, short_help="Open a stored cube in the browser.")
@click.argument("cube")
@click.argument("places", nargs=-1, metavar="[NAME=VALUE | NAME=LOW:HIGH | NAME=A,B]...")
@click.option("--output", multiple=True, metavar="NAME", help="An output to offer.  [default: all]")
@chart_options
@click.option(
    "--port", type=click.IntRange(0, 65535), metavar="N", help="Serve on it.  [default: a free one]"
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option("--out", metavar="PAGE.html", help="Write one page that needs no server, and stop.")
@click.option("--overwrite", is_flag=True, help="Replace PAGE.html if it exists.")
def command(
    cube: str,
    places: tuple[str, ...],
    output: tuple[str, ...],
    port: int | None,
    no_browser: bool,
    out: str | None,
    overwrite: bool,
    **options: Any,
) -> None:
    """Chart any output along one or two axes, and move the other axes with sliders.

    Places, given as in `guaranty query`, narrow what is offered. The options of `guaranty plot`
    set the first chart. The page is served to this machine alone, until Ctrl-C.
    """
    from ..explorer import Selection, Server, Views, save

    if out and port is not None:
        raise click.UsageError("--out writes a page that needs no server, so it takes no --port.")
    at, source = parse_assignments(places), open_source(cube)
    selection = Selection(source, parse_names(output), at, view_of(options))
    views = Views(selection, partial(as_command, cube), partial(in_flags, command=command))
    if out:
        say(f"Wrote {out}: {save(views, out, overwrite=overwrite)}.")
        return
    with Server(views, port or 0) as server, suppress(KeyboardInterrupt):
        say("The explorer is at this address. Keep its token to yourself. Ctrl-C stops it.")
        click.echo(server.address)
        if not no_browser:  # a browser in the terminal would wait for the page
            Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever()


def as_command(cube: str, question: "Question") -> str:
    """The `guaranty query` that asks a question of places, outputs and a target."""
    words = ["guaranty", "query", f"./{cube}" if cube.startswith("-") else cube]
    words += [f"{name}={text}" for name, text in question.at.items()]
    if question.outputs:
        words += ["--output", ",".join(question.outputs)]
    for output, value in question.target.items():
        words += ["--solve", str(question.solve), "--target", f"{output}={value!r}"]
    return shlex.join(words + ["--log"] * question.log)
