import json

import numpy as np
import pytest
from runs import HEALTH, NO_INNOVATIONS, flight

from polar_nav.core.layouts import COASTING, GRID
from polar_nav.io.solution_writer import RunSummary
from polar_nav.navigation.results import Solutions
from polar_nav.navigation.settings.values import Settings
from polar_nav.report.geojson import GeoJsonWriter
from polar_nav.report.thinning import Thinned


def test_thinning_keeps_even_spacing_and_both_ends():
    rows = np.arange(10_007.0).view([("t", "f8")])
    thinned = Thinned(rows.dtype, 100)
    for part in np.array_split(rows, 333):
        thinned.add(part)
    assert thinned.rows()["t"].tolist() == [*range(0, 10_007, 128), 10_006]


def lines_of(tmp_path, rows):
    with GeoJsonWriter(tmp_path / "t.geojson", Settings()) as writer:
        for part in np.array_split(rows, 7):
            writer.write(Solutions(part, None, NO_INNOVATIONS), (0, 0, 0))
        writer.finish(RunSummary("run", HEALTH, []))
    features = json.loads(writer.path.read_text(encoding="utf-8"))["features"]
    lines = []
    for geometry in (feature["geometry"] for feature in features):
        parts = geometry["coordinates"]
        lines += map(np.array, [parts] if geometry["type"] == "LineString" else parts)
    for line in lines:
        assert len(line) >= 2 and (np.abs(line[:, :2]) <= [180, 90]).all()
        assert np.abs(np.diff(line[:, 0])).max() <= 1.000001
    return features, lines


@pytest.mark.parametrize(("course", "edge"), [(60, 180), (250, -180)])
def test_geojson_is_cut_at_the_antimeridian(tmp_path, course, edge):
    _, (first, second) = lines_of(tmp_path, flight(50, 180, course=course).truth())
    assert first[-1] == pytest.approx([edge, 50, 0], abs=1e-6)
    assert second[0] == pytest.approx([-edge, 50, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("lat", "lon", "miss", "at"),
    [(90, 30, 0, 50), (90, 0, 0, 50.03), (-90, 120, 0, 50.03), (90, 120, 2, 50.03)],
)
def test_geojson_drawn_straight_follows_the_track_over_a_pole(tmp_path, lat, lon, miss, at):
    rows = flight(lat, lon, miss=miss, at=at).truth()
    _, lines = lines_of(tmp_path, rows)
    drawn = np.concatenate([(line[1:] + line[:-1]) / 2 for line in lines])
    place = (90 - np.abs(drawn[:, 1])) * 111_694 * np.exp(1j * np.radians(drawn[:, 0]))
    start, end = rows["x"][[0, -1]] + 1j * rows["y"][[0, -1]]
    assert np.abs(((place - start) / (end - start)).imag).max() * abs(end - start) < 0.1
    assert np.abs(place).min() < miss + 10


def test_geojson_has_a_feature_for_each_frame_and_status(tmp_path):
    rows = flight(70).truth()
    rows["frame"][500:], rows["status"][-1] = GRID, COASTING
    features, lines = lines_of(tmp_path, rows)
    assert [list(feature["properties"].values()) for feature in features] == [
        ["geographic", "navigating", 1000, 1050],
        ["grid", "navigating", 1050, 1100],
        ["grid", "coasting", 1100, 1100],
    ]
    assert (lines[0][-1] == lines[1][0]).all()
