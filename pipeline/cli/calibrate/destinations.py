"""Where a calibration goes: checked before the work, and filled only if all of it succeeds."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from ....pricers.errors import InputError
from ...cubes import CubeDraft
from ...drafts import FileDraft, together
from ...panels.files import WRITERS, write_record

Writer = Callable[[xr.Dataset], None]


@contextmanager
def destinations(
    outs: Sequence[str], report: str | None, *, inputs: Sequence[str], overwrite: bool
) -> Iterator[Writer]:
    """Gives a function that writes a result to them all. They all change when the block ends."""
    cubes = [out for out in outs if _is_cube(out)]
    files = [(out, _writer(out)) for out in outs if out not in cubes]
    # A CSV file has no place for the settings, so they go beside it.
    files += [(f"{out}.json", write_record) for out in outs if out.lower().endswith(".csv")]
    if report is not None:
        if not report.lower().endswith((".html", ".htm")):
            raise InputError(f"Cannot write the report {report}: its name must end in .html.")
        files.append((report, _write_report))
    _check_distinct([*cubes, *(name for name, _ in files)], inputs)
    cube_drafts = [CubeDraft(cube, overwrite=overwrite) for cube in cubes]
    file_drafts = {
        FileDraft(name, [Path(name).suffix.lower()], overwrite=overwrite): write
        for name, write in files
    }
    # Cubes go first, since publishing one takes a write, and a file only a new name.
    with together(*cube_drafts, *file_drafts):
        for draft in file_drafts:
            with draft.writing() as path:
                path.touch()  # finds a folder that cannot be written to
                path.unlink()

        def write_all(result: xr.Dataset) -> None:
            for draft, write in file_drafts.items():
                with draft.writing() as path:
                    write(result, path)
            for cube in cube_drafts:
                cube.write(result, kind="calibration")

        yield write_all


def _is_cube(location: str) -> bool:
    return location.rstrip("/\\").lower().endswith(".zarr")


def _writer(name: str) -> Callable[..., None]:
    suffix = Path(name).suffix.lower()
    if suffix not in WRITERS:
        hint = " A page is written with --report." if suffix == ".html" else ""
        raise InputError(
            f"Cannot write {name}: its name must end in .zarr, {', '.join(WRITERS)}.{hint}"
        )
    return WRITERS[suffix]


def _write_report(result: xr.Dataset, path: Path) -> None:
    from ...pages.report import write_report

    write_report(result, path, date=result.attrs["settings"]["date"])


def _check_distinct(names: Sequence[str], inputs: Sequence[str]) -> None:
    sources = [path for name in inputs if (path := Path(name).expanduser()).exists()]
    seen = set()
    for name in names:
        path = Path(name).expanduser().resolve()
        if path in seen:
            raise InputError(f"{name} is given twice as a destination.")
        if path.exists() and any(map(path.samefile, sources)):
            raise InputError(
                f"{name} is an input, so it is never overwritten. Choose another name."
            )
        seen.add(path)
