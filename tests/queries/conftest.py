import pytest
from query_cubes import cubic, growth, store, tabulate, wave

from guaranty.pipeline import sweep
from guaranty.pipeline.cubes import StoredCube, write_dataset
from guaranty.pipeline.queries import contours, regions


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("queries")


@pytest.fixture(scope="session")
def known():
    return tabulate(wave=wave, cubic=cubic, growth=growth)


@pytest.fixture(scope="session")
def cube(known, folder):
    return store(known, folder / "known.zarr")


@pytest.fixture(params=[2**21, 30], ids=["at once", "in pieces"])
def any_budget(request, monkeypatch):
    """Answers must not depend on how little is held in memory at a time."""
    monkeypatch.setattr(regions, "CELLS_AT_ONCE", request.param)
    monkeypatch.setattr(contours, "CELLS_AT_ONCE", request.param)


@pytest.fixture
def reads(monkeypatch):
    """The chunks read, in a list that grows."""
    seen, read_chunk = [], StoredCube.read_chunk

    def recording(self, name, index):
        seen.append((name, tuple(index)))
        return read_chunk(self, name, index)

    monkeypatch.setattr(StoredCube, "read_chunk", recording)
    return seen


@pytest.fixture(scope="session")
def premiums(folder):
    spec = {
        "model": "ronn_verma",
        "outputs": ["guarantee", "fair_premium", "critical_solvency", "insurable"],
        "axes": {
            "volatility": {"start": 0.02, "stop": 0.1, "count": 17},
            "solvency": {"start": 1.0, "stop": 1.3, "count": 61},
            "maturity": [1, 2],
        },
    }
    sweep(spec, folder / "premiums.zarr", workers=1, block_cells=500, progress=False)
    return folder / "premiums.zarr"


@pytest.fixture(scope="session")
def spreads(folder):
    spec = {
        "model": "merton",
        "outputs": ["spread", "debt"],
        "sensitivities": ["volatility", "rate"],
        "fixed": {"assets": 100, "rate": 0.03},
        "axes": {
            "volatility": {"start": 0.15, "stop": 0.4, "count": 26},
            "leverage": {"start": 0.6, "stop": 0.95, "count": 36},
            "maturity": {"start": 1, "stop": 10, "count": 12, "scale": "log"},
        },
    }
    sweep(spec, folder / "spreads.zarr", workers=1, progress=False)
    return folder / "spreads.zarr"


@pytest.fixture(scope="session")
def calibration():
    from guaranty.calibrate import calibrate_panel
    from guaranty.datasets import sample_panel

    result = calibrate_panel(sample_panel(6))
    names = ["=1+1", "A, B & $C$", "NA", "000651", "Lilliput Savings", "[red]Z"]
    return result.assign_coords(bank=result["bank"].copy(data=names))


@pytest.fixture(scope="session")
def banks(calibration, folder):
    write_dataset(calibration, folder / "banks.zarr", kind="calibration")
    return folder / "banks.zarr"


@pytest.fixture(scope="session")
def stress(banks, folder):
    axes = {"equity_shock": [-0.6, -0.4, -0.2, 0], "volatility_multiplier": [1, 1.5, 2]}
    sweep({"calibration": banks, "axes": axes}, folder / "stress.zarr", workers=1, progress=False)
    return folder / "stress.zarr"
