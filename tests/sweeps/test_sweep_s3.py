"""Sweep, resume, query, damage and repair against moto's S3 server on loopback."""

import json
import os
import random
from threading import Thread

import boto3
import pytest
import xarray as xr
from dask_processes import Processes, kill, registered, wait_until
from moto.server import DomainDispatcherApplication, ThreadedMotoServer, create_backend_app
from stored_cubes import copy_of, upload
from sweeping import assert_is_priced_grid, load, merton_spec, write_spec
from werkzeug.serving import make_server

from guaranty.pipeline import open_cube, sweep
from guaranty.pipeline.cubes import CubeError, open_stored, write_dataset
from guaranty.pipeline.sweeps import verify
from guaranty.pricers import price

POINT = {"volatility": 0.1, "leverage": 0.5, "maturity": 1}
WORDS = [f"{name}={value}" for name, value in POINT.items()]


@pytest.fixture(scope="module")
def s3():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        settings = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
            "AWS_ACCESS_KEY_ID": "dummy-id",
            "AWS_SECRET_ACCESS_KEY": "dummy-secret",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }
        for name, value in settings.items():
            patch.setenv(name, value)
        client = boto3.client("s3", endpoint_url=settings["AWS_ENDPOINT_URL"])
        client.create_bucket(Bucket="cubes")
        yield client
    server.stop()


def keys(s3, prefix):
    return [
        it["Key"] for it in s3.list_objects_v2(Bucket="cubes", Prefix=prefix).get("Contents", [])
    ]


def test_a_killed_sweep_resumes_on_worker_processes_and_answers_queries(s3, cli, tmp_path):
    url, spec = "s3://cubes/killed.zarr", write_spec(tmp_path / "spec.toml", merton_spec())
    with Processes(tmp_path) as processes:
        driver = processes.guaranty("sweep", spec, "--out", url, "--block-cells", 4, "--workers", 1)
        address = processes.scheduler().address
        goal = random.Random(4).randint(1, 5)
        wait_until(lambda: len(keys(s3, "killed.zarr/_progress/blocks/c/")) >= goal, "some blocks")
        kill(driver)
        assert "unfinished" in cli("info", url).output.lower()
        registered(processes.worker(address))
        resumed = cli("sweep", spec, "--out", url, "--scheduler", address)
    assert resumed.exit_code == 0 and "Resuming" in resumed.stderr, resumed.stderr
    assert_is_priced_grid(load(url))
    (answer,) = json.loads(cli("query", url, *WORDS, "--format", "json").stdout)
    assert answer["debt"] == price("merton", assets=100, rate=0.03, **POINT)["debt"]


def test_damage_is_caught_and_repaired(s3, cli):
    url = "s3://cubes/damaged.zarr"
    sweep(merton_spec(), url, block_cells=40)
    s3.delete_object(Bucket="cubes", Key="damaged.zarr/debt/c/0/0/0")
    place = {"Bucket": "cubes", "Key": "damaged.zarr/spread/c/0/0/0"}
    s3.put_object(**place, Body=b"!" + s3.get_object(**place)["Body"].read()[1:])
    assert "damaged" in cli("query", url, *WORDS).stderr
    assert len(verify(url, repair=True).damage) == 2
    assert_is_priced_grid(load(url))


def test_overwrite_replaces_only_a_cube_and_no_key_is_stored(s3):
    options = {"key": "own-id", "secret": "own-secret", "endpoint_url": s3.meta.endpoint_url}
    s3.put_object(Bucket="cubes", Key="shelf/thesis.tex", Body=b"years of work")
    with pytest.raises(CubeError, match="not a cube"):
        sweep(merton_spec(), "s3://cubes/shelf", overwrite=True, storage_options=options)
    sweep(merton_spec(), "s3://cubes/shel", storage_options=options)
    sweep(merton_spec(outputs=["debt"]), "s3://cubes/shel", overwrite=True, storage_options=options)
    assert keys(s3, "shelf") == ["shelf/thesis.tex"] and not keys(s3, "shel/spread")
    assert "own-secret" not in json.dumps(open_stored("s3://cubes/shel", options).attrs)


@pytest.mark.parametrize("url", ["s3://cubes/run[1]", "memory://cubes/run*", "memory://cubes/run?"])
def test_a_path_is_never_a_pattern(s3, url):
    def dataset(value):
        return xr.Dataset({f"v{value}": ("x", [value]), "both": ("x", [value])}, {"x": [0.0]})

    other = f"{url.rpartition('/')[0]}/run1"
    for place, value in ((other, 1.0), (url, 1.0), (url, 2.0)):
        write_dataset(dataset(value), place, kind="calibration", overwrite=True)
    assert [open_stored(it).read_chunk("both", [0]) for it in (other, url)] == [1, 2]
    assert verify(other).sound and verify(url).sound
    assert not open_stored(url).store.files("v1.0")


def test_a_store_with_no_conditional_put_is_written_all_the_same(s3):
    class Unconditional(DomainDispatcherApplication):
        def __call__(self, environ, respond):
            if environ["REQUEST_METHOD"] == "PUT" and "HTTP_IF_NONE_MATCH" in environ:
                refused.append(environ["PATH_INFO"])
                respond("501 Not Implemented", [("Content-Type", "application/xml")])
                return [b"<Error><Code>NotImplemented</Code><Message>No</Message></Error>"]
            return super().__call__(environ, respond)

    refused = []
    server = make_server("127.0.0.1", 0, Unconditional(create_backend_app), threaded=True)
    Thread(target=server.serve_forever, daemon=True).start()
    options = {"endpoint_url": f"http://127.0.0.1:{server.port}"}
    try:
        sweep(merton_spec(), "s3://cubes/plain.zarr", storage_options=options)
    finally:
        server.shutdown()
    assert refused and verify("s3://cubes/plain.zarr").sound


def test_a_first_release_cube_is_checked_against_its_digests(s3, tmp_path):
    upload(copy_of("format1/float32", tmp_path), url := "s3://cubes/first.zarr")
    assert len(open_cube(url).query()) == 16
    place = {"Bucket": "cubes", "Key": "first.zarr/guarantee/c/0/0"}
    s3.copy_object(**place, CopySource="cubes/first.zarr/fair_premium/c/0/0")
    s3.put_object(Bucket="cubes", Key="first.zarr/fair_premium/c/1/0", Body=b"")
    with pytest.raises(CubeError, match="damaged"):
        open_cube(url).query("guarantee", solvency=1)
    assert verify(url, repair=True).damaged_blocks == {0, 1} and verify(url).sound


def test_a_missing_bucket_is_one_clear_error_and_is_not_made(s3, cli, spec_file):
    result = cli("sweep", spec_file, "--out", "s3://absent/cube.zarr")
    assert result.exit_code == 2 and "s3://absent/cube.zarr" in result.stderr
    assert [bucket["Name"] for bucket in s3.list_buckets()["Buckets"]] == ["cubes"]
