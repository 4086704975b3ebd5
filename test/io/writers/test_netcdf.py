"""NetCDF, read by xarray and judged by the IOOS compliance checker."""

import json

import numpy as np
import pytest
from surveys import XYZ, replay, table, write_geoid

pytestmark = pytest.mark.filterwarnings("ignore:The ioos_sos checker is deprecated")
xarray = pytest.importorskip("xarray")


def test_xarray_finds_the_solution_its_times_its_map_and_its_parameters(survey):
    import pyproj

    out = table(survey.folder / "out.csv")
    with xarray.open_dataset(survey.folder / "out.nc") as data:
        assert str(data.time.values[0]).startswith("2025-01-25T23:59:36.000")
        seconds = (data.time.values - np.datetime64("1970")) / np.timedelta64(1, "s")
        assert seconds == pytest.approx(out["t"], abs=1e-6)
        for name in out.keys() - {"t", "frame", "status", "aided_by"}:
            np.testing.assert_allclose(data[name], out[name], rtol=0, atol=1e-6, err_msg=name)
        meanings = data.status.flag_meanings.split()
        assert [meanings[code] for code in data.status.values] == list(out["status"])
        assert {"lat", "lon", "alt", "easting"} <= set(data.speed.coords)
        assert pyproj.CRS.from_cf(data[data.speed.grid_mapping].attrs) == pyproj.CRS(survey.crs)
        assert json.loads(data.parameters)["output.xyz"] == list(XYZ)
        assert data.trajectory.item() == "flight"


def test_every_variable_follows_the_cf_conventions(southern, tmp_path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    path, report = tmp_path / "out.nc", tmp_path / "report.txt"
    everything = (
        "-pvehicle:=ship",
        "--crs",
        southern.crs,
        "--geoid",
        write_geoid(tmp_path / "g.gtx"),
    )
    replay(*southern.arguments, *everything, "-o", path)
    CheckSuite.load_all_available_checkers()
    passed, crashed = ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    assert passed and not crashed, report.read_text()
