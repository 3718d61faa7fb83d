"""The server answers only this machine, only with the token, and only about its cube."""

import json
import signal
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import pytest
from exploring import serving, views_of

VIEW = {"output": "guarantee", "x": "volatility", "y": "solvency", "at": {"maturity": "1"}}


@pytest.fixture(scope="module")
def server(premiums):
    with serving(views_of(premiums)) as server:
        yield server


def get(port, path, host=None, **query):
    connection = HTTPConnection("127.0.0.1", port)
    connection.request("GET", f"{path}?{urlencode(query)}", headers={"Host": host} if host else {})
    with connection.getresponse() as reply:
        return reply.status, reply.read().decode(errors="replace")


def ask(server, path, view=VIEW, **options):
    view = view if isinstance(view, str) else json.dumps(view)
    return get(server.server_address[1], path, **{"token": server.token, "view": view} | options)


@pytest.mark.parametrize("path", ["/", "/view", "/file"])
def test_each_address_needs_the_token_and_this_machines_name(server, path):
    assert server.server_address[0] == "127.0.0.1"
    for host in (None, "localhost:8000"):
        assert ask(server, path, format="csv", host=host)[0] == 200
    for token in ("", server.token[:-1], "é"):
        assert ask(server, path, format="csv", token=token)[0] == 403
    for host in ("other.invalid", "127.0.0.1.other.invalid", "localhost.other.invalid:80"):
        status, text = ask(server, path, format="csv", host=host)
        assert status == 403 and "premiums" not in text


def test_no_file_is_served(server, premiums, banks):
    for path in ("/zarr.json", "/../banks.zarr/zarr.json", "/main.js", f"/{premiums.name}"):
        assert ask(server, path)[0] == 404
    for option in ("points", "beside", "against"):
        assert ask(server, "/view", VIEW | {option: str(banks)})[0] == 422
    assert "Bank" not in ask(server, "/view", VIEW | {"banks": str(banks)})[1]
    assert ask(server, "/file", format="/../x.csv")[0] == 422


@pytest.mark.parametrize(
    "view",
    ["", "[", "[" * 5000, "[]", "{}", VIEW | {"at": {"maturity": 1}}, VIEW | {"kept": [None]}],
    ids=range(7),
)
def test_a_garbled_request_gets_a_message(server, view):
    status, text = ask(server, "/view", view)
    assert status == 422 and "Traceback" not in text


def test_the_command_prints_its_address_and_stops_quietly(premiums):
    words = [sys.executable, "-m", "guaranty.pipeline.cli", "explore", premiums, "--no-browser"]
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as running:
        try:
            address = urlsplit(running.stdout.readline().strip())
            token = address.query.removeprefix("token=")
            assert address.hostname == "127.0.0.1" and get(address.port, "/", token=token)[0] == 200
        finally:
            running.send_signal(signal.SIGINT)
        said = running.communicate(timeout=30)[1]
    assert running.returncode == 0 and token not in said and "Traceback" not in said


def test_a_port_in_use_is_a_plain_mistake(cli, server, premiums):
    result = cli("explore", premiums, "--no-browser", "--port", server.server_address[1])
    assert result.exit_code == 2 and "Try another --port" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--output premium", "Did you mean 'fair_premium'"),
        ("volatility=0.05 solvency=1.1 maturity=1", "No axis is left"),
        ("--x solvncy", "Did you mean 'solvency'"),
        ("--target ten", "must be a number"),
        ("--banks CUBE", "takes a calibration"),
        ("--port 8000", "takes no --port"),
    ],
)
def test_a_mistake_writes_nothing(cli, premiums, tmp_path, words, message):
    words = [premiums if word == "CUBE" else word for word in words.split()]
    result = cli("explore", premiums, *words, "--out", tmp_path / "a.html")
    assert result.exit_code == 2 and message in result.stderr and not list(tmp_path.iterdir())


def test_a_page_is_refused_if_too_large_or_damaged_or_already_there(cli, damaged, tmp_path):
    page, places = tmp_path / "a.html", ",".join(str(1 + step / 1000) for step in range(1001))
    axes = ["--x", "solvency", "--lines", "volatility"]
    result = cli("explore", damaged, f"maturity={places}", *axes, "--out", page)
    assert result.exit_code == 2 and "this selection has 2,002" in result.stderr
    result = cli("explore", damaged, "--output", "fair_premium", "--out", page)
    assert result.exit_code == 2 and "is damaged" in result.stderr and not page.exists()
    page.write_text("mine")
    assert cli("explore", damaged, "--out", page).exit_code == 2 and page.read_text() == "mine"
