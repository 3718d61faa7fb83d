"""A user's model, which can be made to misbehave where x is 3."""

import os

import numpy as np

from guaranty.pricers import ArrayFormula, Domain, Model, Output, Parameter


def imported_total(x, y):
    """Pickled by name, so only a process that can import this module can run it."""
    return x + y


def outside_model(folder, formula=None):
    """Pickled by value, as a script's own model is. Files in `folder` switch its faults on."""
    folder = str(folder)

    def total(x, y):
        with open(f"{folder}/cells", "a") as log:  # noqa: PTH123
            log.write(f"{np.broadcast(x, y).size}\n")
        faults = os.listdir(folder) if np.any(x == 3) else []  # noqa: PTH208
        if "fail once" in faults:
            os.remove(f"{folder}/fail once")  # noqa: PTH107
            raise OSError("a passing fault")
        if "fail" in faults:
            raise ZeroDivisionError("no luck at 3")
        if "crash" in faults:
            os._exit(1)
        return 10 * x + y

    return Model(
        "outside",
        parameters=[Parameter(name, "ratio", name, Domain(0, 1e6)) for name in "xy"],
        outputs=[Output("total", "ratio", "ten x and one y")],
        formulas=[formula or ArrayFormula(total)],
    )


def outside_spec(model, x=(0, 1, 2, 3, 4, 5), y=(0, 1)):
    return {"model": model, "axes": {"x": list(x), "y": list(y)}}


def cells_computed(folder):
    """Since the last call."""
    log = folder / "cells"
    count = sum(map(int, log.read_text().split()))
    log.write_text("")
    return count
