"""An explorer's views and server, and the rows that the query under a view gives."""

import base64
import json
import shlex
from contextlib import contextmanager
from functools import partial
from threading import Thread

import numpy as np
import pandas as pd

from guaranty.pipeline.cli.explore import as_command
from guaranty.pipeline.cube import open_source
from guaranty.pipeline.explorer import Selection, Server, Views
from guaranty.pipeline.plots import View

SCRIPT = "<script>alert(1)</script>"
NAMES = [SCRIPT, "<b>A</b>, B & $C$", "=1+1", "000651", 'O\'Neil "Savings"', "Plain"]


def views_of(cube, at=None, banks=None, **view):
    view = View(banks=banks and open_source(banks), **view)
    selection = Selection(open_source(cube), [], at or {}, view)
    return Views(selection, partial(as_command, str(cube)), str)


@contextmanager
def serving(views):
    with Server(views) as server:
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def rows_of(cli, command):
    program, *words = shlex.split(command)
    result = cli(*words, "--format", "json")
    assert program == "guaranty" and result.exit_code == 0, result.stderr
    return pd.DataFrame(json.loads(result.stdout))


def decoded(array):
    shape = [int(size) for size in array["shape"].split(",")]
    if "texts" in array:
        return np.reshape(array["texts"], shape)
    return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"]).reshape(shape)


def told(probe):
    """A row for each point, and a column for each fact."""
    values = np.broadcast_arrays(*(decoded(fact["values"]) for fact in probe["facts"]))
    return pd.DataFrame(
        {fact["label"]: it.ravel() for fact, it in zip(probe["facts"], values, strict=True)}
    )
