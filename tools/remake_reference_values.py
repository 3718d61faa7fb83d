"""Makes the values in tests/reference/ again from their inputs, without importing the package."""

import json
import math
import sys
from pathlib import Path

import click

TESTS = Path(__file__).parents[1] / "tests"
sys.path.insert(0, str(TESTS / "support"))

from brute_force import recompute  # noqa: E402


def remake(case: dict) -> tuple[dict, float, list[str]]:
    """The case with new outputs, their largest gap from the old, and the outputs with no route.

    A gap is relative to the old value plus a thousandth of the face, as the tests' tolerances are.
    """
    found, worst = recompute(case["model"], case["inputs"]), 0.0
    outputs = dict(case["outputs"])
    for name in outputs.keys() & found.keys():
        old, new = outputs[name], None if math.isnan(found[name]) else found[name]
        if old is not None and new is not None:
            worst = max(worst, abs(new - old) / (abs(old) + case["inputs"].get("face", 1) / 1000))
        elif old is not new:
            worst = math.inf
        outputs[name] = new
    return case | {"outputs": outputs}, worst, sorted(outputs.keys() - found.keys())


@click.command(help=__doc__)
@click.argument("models", nargs=-1)
@click.option("--out", type=Path, metavar="FOLDER", help="Write the new files here.")
def main(models: tuple[str, ...], out: Path | None) -> None:
    for file in ("values.json", "more-values.json"):
        cases = json.loads((TESTS / "reference" / file).read_text())
        for model in dict.fromkeys(case["model"] for case in cases):
            if models and model not in models:
                continue
            places = [place for place, case in enumerate(cases) if case["model"] == model]
            new, gaps, left = zip(*(remake(cases[place]) for place in places), strict=True)
            for place, case in zip(places, new, strict=True):
                cases[place] = case
            kept = sorted(set().union(*left))
            gap = f"largest gap {max(gaps):.0e}" if len(kept) < len(new[0]["outputs"]) else ""
            print(f"{model:34}{gap:20}{'no route: ' * bool(kept)}{', '.join(kept)}".rstrip())
        if out:
            out.mkdir(parents=True, exist_ok=True)
            (out / file).write_text("[\n" + ",\n".join(map(json.dumps, cases)) + "\n]\n")


if __name__ == "__main__":
    main()
