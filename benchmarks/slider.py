"""A slider's move in the explorer, on a cube of a billion cells against the demo's.

The large cube is real and finished: 4 GB of float32, swept into a temporary folder. Both show a
surface. A move is timed in Chromium, from the slider's event until the new chart is painted, and
again at the server alone. A sweep leaves little in the system's cache, so the disk is read.

Run this file with a side, such as 40, to try a smaller cube.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

from harness import Row
from playwright.sync_api import Browser, sync_playwright
from sweep_spec import sweep_command

from guaranty.pipeline.cube import open_source
from guaranty.pipeline.demo import SPEC
from guaranty.pipeline.explorer import Selection, Server, Views
from guaranty.pipeline.explorer.views import Request
from guaranty.pipeline.plots import View

SIDE = 178  # 178⁴ is just over a billion
STEPS = 36  # enough to pass from one layer of chunks into the next
JUMPS = 7
MOVE = """async stop => {
    const slider = document.querySelector("[aria-label='Maturity slider']");
    const view = document.getElementById("view"), start = performance.now();
    slider.value = stop;
    slider.dispatchEvent(new Event("input"));
    await new Promise(done => new MutationObserver(done).observe(view, {attributes: true}));
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    if (!document.getElementById("fault").hidden) throw new Error("The view failed.");
    return (performance.now() - start) / 1000;
}"""


def rows(side: int = SIDE) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, _chromium() as browser:
        demo, large = Path(folder) / "demo.zarr", Path(folder) / "large.zarr"
        command = sweep_command(large, (side,) * 4, workers=2, dtype="float32")
        subprocess.run(command, check=True, capture_output=True)
        demo.with_suffix(".toml").write_text(SPEC)
        small = [*command[:4], str(demo.with_suffix(".toml")), "--out", str(demo)]
        subprocess.run(small, check=True, capture_output=True)
        theirs, ours = _moves(demo, browser), _moves(large, browser)
    return [
        Row(
            f"{work}, on a cube of {side**4 / 1e6:,.0f} million cells",
            "the same on the demo's cube",
            f"{ours[work] * 1e3:.0f} ms",
            f"{theirs[work] * 1e3:.0f} ms",
            ours[work] / theirs[work],
            at_most=None if "server" in work else 3,
        )
        for work in ours
    ]


@contextmanager
def _chromium() -> Iterator[Browser]:
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=offline)


def _moves(cube: Path, browser: Browser) -> dict[str, float]:
    """Mean seconds. A step finds most of its chunks in memory, and a jump finds none."""
    view = View(x="volatility", y="leverage")
    views = Views(Selection(open_source(cube), ["spread"], {}, view), str, str)
    stops, middle = views.selection.stops("maturity"), views.selection.stops("correlation")[1]

    def at_server(stop: int) -> float:
        start, at = time.perf_counter(), {"maturity": stops[stop], "correlation": middle}
        views.shown(Request("spread", x="volatility", y="leverage", at=at))
        return time.perf_counter() - start

    found = {}
    with Server(views) as server, browser.new_page() as page:
        Thread(target=server.serve_forever, daemon=True).start()
        page.goto(server.address)
        page.wait_for_selector("#view[aria-busy=false]")
        movers = {
            "to the screen": lambda stop: page.evaluate(MOVE, stop),
            "in the server": at_server,
        }
        for where, move in movers.items():
            move(0)
            found[f"A slider's step, {where}"] = statistics.mean(map(move, range(1, STEPS + 1)))
            jumps = []
            for jump in range(JUMPS):
                views.chunks.forget()
                jumps.append(move(jump * len(stops) // JUMPS))
            found[f"A jump to unread chunks, {where}"] = statistics.mean(jumps)
        server.shutdown()
    return found


if __name__ == "__main__":
    print(*rows(int(sys.argv[1])), sep="\n")
