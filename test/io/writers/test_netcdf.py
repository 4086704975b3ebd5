"""NetCDF, read by xarray and judged by the IOOS compliance checker."""

import json

import numpy as np
import pytest
from surveys import XYZ, replay, table

pytestmark = pytest.mark.filterwarnings("ignore:The ioos_sos checker is deprecated")
xarray = pytest.importorskip("xarray")


def assert_compliant(path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    CheckSuite.load_all_available_checkers()
    report = path.with_suffix(".txt")
    passed, crashed = ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    assert passed and not crashed, report.read_text()


def test_xarray_finds_the_solution_its_times_its_map_and_its_parameters(survey):
    import pyproj

    out = table(survey.folder / "out.csv")
    with xarray.open_dataset(survey.folder / "out.nc") as data:
        assert str(data.time.values[0]).startswith("2025-01-25T23:59:36.000")
        seconds = (data.time.values - np.datetime64("1970")) / np.timedelta64(1, "s")
        assert seconds == pytest.approx(out["t"], abs=1e-6)
        for name in out.keys() - {"t", "frame", "status"}:
            np.testing.assert_allclose(data[name], out[name], rtol=0, atol=1e-6, err_msg=name)
        meanings = data.status.flag_meanings.split()
        assert [meanings[code] for code in data.status.values] == list(out["status"])
        assert {"lat", "lon", "alt", "easting"} <= set(data.speed.coords)
        assert pyproj.CRS.from_cf(data[data.speed.grid_mapping].attrs) == pyproj.CRS(survey.crs)
        assert json.loads(data.parameters)["output.xyz"] == list(XYZ)
        assert data.trajectory.item() == "flight"


def test_it_follows_the_cf_conventions(southern):
    assert_compliant(southern.folder / "out.nc")


def test_so_does_a_ships_with_no_map(southern, tmp_path):
    replay(*southern.arguments, "-pvehicle:=ship", "-o", tmp_path / "out.nc")
    assert_compliant(tmp_path / "out.nc")
