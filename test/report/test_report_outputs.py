import json
import re
import tracemalloc
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from polar_nav.core.output.layouts import ALIGNING, COASTING, GRID, INNOVATION, SOLUTION
from polar_nav.io.solution_writer import RunSummary
from polar_nav.navigation.results import WARNING, Health, Notice, Solutions
from polar_nav.navigation.settings.values import Settings
from polar_nav.report.comparison import compare
from polar_nav.report.digest import Digest
from polar_nav.report.geojson import GeoJsonWriter
from polar_nav.report.html import HtmlWriter
from polar_nav.report.thinning import Thinned, envelope
from polar_nav.sim.ellipsoid import enu_axes
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import QUATERNION, columns

HEALTH = Health(0, "navigating", "grid", 100.0, 1.0, 0.5, 0.1, 1.0, {}, ())
NO_INNOVATIONS = np.empty(0, INNOVATION)
LEGS = {"legs": [{"duration": 100}]}
MARKUP = "<script>alert(1)</script>&amp;\"'$x^$"


def flight(lat, lon=0, **more):
    return Simulation({"position": [lat, lon, 0], "speed": 200, "at": 50.03} | more, LEGS)


def written(kind, path, rows, innovations=NO_INNOVATIONS, summary=None, settings=None):
    with kind(path, Settings(settings)) as writer:
        for part in np.array_split(rows, 7):
            writer.write(Solutions(part, None, NO_INNOVATIONS), (0, 0, 0))
        writer.write(Solutions(rows[:0], None, innovations), (0, 0, 0))
        writer.finish(summary or RunSummary("run", HEALTH, [], None))
    return path.read_text(encoding="utf-8")


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data + "|"


def test_the_report_shows_a_polar_run_and_keeps_names_as_text(tmp_path):
    sim = flight(90, miss=40)
    rows, truth = sim.truth(), sim.truth()
    rows["x"] += 3  # along the track
    rows["frame"][300:] = GRID
    rows["status"][:100], rows["status"][700:850] = ALIGNING, COASTING
    innovations = np.ones(50, INNOVATION)
    innovations["t"], innovations["kind"], innovations["accepted"][:4] = rows["t"][::20][:50], 0, 0
    summary = RunSummary(MARKUP, HEALTH, [Notice("x", WARNING, f"Topic {MARKUP}")], truth)
    text = written(
        HtmlWriter, tmp_path / "r.html", rows, innovations, summary, {"map_frame": MARKUP}
    )
    page = Page(text)
    assert "script" not in page.tags and page.text.count(MARKUP) == 4
    assert all(link.startswith("#") for link in page.links) and not re.search(r"url\([^#]", text)
    for words in (
        "about the North Pole",
        "90°W",
        "Closest approach|40 m",
        "Position error|3 m",
        "Fixes used|46|4 rejected",
        "30.0 s|Switch to the grid frame",
        "Aligning for 10.0 s",
        "1 min 10 s|Coasting without fixes for 15.0 s",
        "Gyro bias",
    ):
        assert words in page.text


@pytest.mark.parametrize(("count", "words"), [(0, "no solution"), (1, "Local"), (999, "Local")])
def test_a_run_that_never_aligns_still_gets_a_report(tmp_path, count, words):
    rows = flight(-45, 180, course=90).truth()[:count]
    rows["status"] = ALIGNING
    for name in ("true_heading", "grid_heading", "std_heading"):
        rows[name] = np.nan
    page = Page(written(HtmlWriter, tmp_path / "r.html", rows))
    assert words in page.text and "Error against" not in page.text and "nan" not in page.text


def test_errors_are_taken_between_the_truths_rows_but_not_in_its_gaps():
    legs = [{"duration": 100, "turn": 720}]
    sim = Simulation({"position": [60, 10, 0], "speed": 50, "legs": legs, "vehicle": "aircraft"})
    rows = sim.truth(sim.start_s + np.arange(0.03, 110, 0.37))
    enu = enu_axes(rows["lat"], rows["lon"])
    for k, name in enumerate("xyz"):
        rows[name] += 2 * enu[:, 1, k]
    right = Rotation.from_rotvec(-np.radians(0.5) * enu[:, 2])
    turned = (right * Rotation.from_quat(columns(rows, QUATERNION))).as_quat()
    for k, name in enumerate(QUATERNION):
        rows[name] = turned[:, k]
    result = compare(rows, np.delete(sim.truth(), np.s_[401:500]))
    t_s = rows["t"] - sim.start_s
    known = (t_s < 40) | ((t_s > 50) & (t_s < 100))
    assert np.isnan(result.position_error_m[~known]).all()
    assert np.abs(result.position_error_m[known] - [0, 2, 0]).max() < 1e-3
    assert np.abs(result.heading_error_deg[known] - 0.5).max() < 1e-3


def test_the_digest_of_ten_hours_takes_no_more_memory_than_that_of_one():
    rows, digest, peaks = np.zeros(5000, SOLUTION), Digest(), []
    tracemalloc.start()
    for _ in range(10):
        for _ in range(36):
            digest.add(Solutions(rows, None, np.zeros(100, INNOVATION)))
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[-1] < 1.1 * peaks[0]


def test_thinning_keeps_even_spacing_and_both_ends():
    rows = np.arange(10_007.0).view([("t", "f8")])
    thinned = Thinned(rows.dtype, 100)
    for part in np.array_split(rows, 333):
        thinned.add(part)
    assert thinned.rows()["t"].tolist() == [*range(0, 10_007, 128), 10_006]


def test_a_thinned_curve_keeps_its_peaks_and_gaps():
    y = np.zeros(20_000)
    y[[777, 9001, 15_000]] = 5, -3, np.nan
    _, thin = envelope(np.arange(len(y)), y)
    assert len(thin) < 1500
    assert (np.nanmax(thin), np.nanmin(thin), np.isnan(thin).sum()) == (5, -3, 1)


def lines_of(tmp_path, rows):
    features = json.loads(written(GeoJsonWriter, tmp_path / "t.geojson", rows))["features"]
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
