"""Real `dask scheduler`, `dask worker` and `guaranty` processes, on loopback only."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.005)
    return found


class Processes:
    """Starts processes in a folder, with their output in files there, and kills them at the end."""

    def __init__(self, folder, env=None):
        self.folder, self.env, self.started = Path(folder), env or {}, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            kill(process)

    def python(self, *words, env=None):
        log = self.folder / f"process-{len(self.started)}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, *map(str, words)],
                cwd=self.folder,
                env=os.environ | self.env | (env or {}),
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        process.output = log.read_text
        self.started.append(process)
        return process

    def guaranty(self, *words, env=None):
        return self.python("-m", "guaranty.pipeline.cli", *words, env=env)

    def scheduler(self, *options):
        card = self.folder / f"scheduler-{len(self.started)}.json"
        words = [*LOOPBACK, "--port", "0", "--scheduler-file", card, *options]
        process = self.python("-m", "dask", "scheduler", *words)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"), "the scheduler")
        process.address = json.loads(card.read_text())["address"]
        return process

    def worker(self, address, *options, nanny=False, env=None):
        words = [*LOOPBACK, "--nthreads", "1", "--local-directory", self.folder, *options]
        words.append("--nanny" if nanny else "--no-nanny")
        return self.python("-m", "dask", "worker", address, *words, env=env)


def registered(*workers):
    for worker in workers:
        wait_until(lambda worker=worker: "Registered to" in worker.output(), "a worker")


def kill(process):
    """kill -9. A nanny's worker follows its parent."""
    process.kill()
    process.wait()
