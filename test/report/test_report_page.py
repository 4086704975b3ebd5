"""What the report says, read as text. test_report_in_a_browser.py has its plots."""

import tracemalloc
from html.parser import HTMLParser

import numpy as np
import pytest
from runs import HEALTH, MARKUP, flight, solution, write_report

from polar_nav.core.layouts import ALIGNING, COASTING, GRID, INNOVATION
from polar_nav.navigation.results import WARNING, Notice, Solutions
from polar_nav.navigation.settings.values import Settings
from polar_nav.report.explorer.series import Detail, Series
from polar_nav.report.html import HtmlWriter
from polar_nav.report.review.review import Review
from polar_nav.report.review.spans import Span


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += "" if self.cdata_elem else data + "|"


def test_thinning_keeps_peaks_and_gaps_and_every_row_of_a_window(tmp_path):
    t_s, values = np.arange(50_000) / 100, np.sin(np.arange(50_000) / 900)[:, None]
    values[[777, 20_001], 0], values[30_000:30_500] = (5, -3), np.nan
    with (tmp_path / "series").open("w+b") as file:
        series = Series(file, 1)
        series.add(t_s, values)
        kept_s, kept = series.thinned(Detail(1.0, 0.01, [Span(100, 110)]))
    assert len(kept) < 2100 and (np.diff(kept_s) > 0).all()
    for k in (777, 20_001):
        assert kept_s[kept[:, 0] == values[k]] == pytest.approx([t_s[k]], abs=1.0)
    assert np.ptp(kept_s[np.isnan(kept[:, 0])]) == pytest.approx(5, abs=0.02)
    inside = (kept_s > 100) & (kept_s < 110)
    assert kept[inside] == pytest.approx(values[10_001:11_000], abs=1e-7)


def test_the_report_shows_a_polar_run_and_keeps_names_as_text(tmp_path):
    sim = flight(90, miss=40)
    rows = solution(sim)
    rows["x"] += 3  # along the track
    rows["frame"][300:] = GRID
    rows["status"][:100], rows["status"][700:850] = ALIGNING, COASTING
    innovations = np.ones(50, INNOVATION)
    innovations["t"], innovations["kind"], innovations["accepted"][:4] = rows["t"][::20][:50], 0, 0
    notices, settings = [Notice("x", WARNING, f"Topic {MARKUP}")], {"map_frame": MARKUP}
    path = tmp_path / "r.html"
    page = Page(
        write_report(path, rows, sim.truth(), MARKUP, notices, settings, innovations=innovations)
    )
    assert page.text.count(MARKUP) == 5
    assert all(link.startswith("#") for link in page.links) and "#t=67.75,87.25" in page.links
    for words in (
        "about the North Pole",
        "90°W",
        "Closest approach|40 m",
        "Position error|3 m",
        "horizontal|3 m|3 m|3 m|3 m |at ",
        "Fixes used|46|4 rejected",
        "30 s|Switch to the grid frame",
        "Aligning for 10.0 s",
        "The filter coasted without fixes |from 70 s to 85 s",
    ):
        assert words in page.text


def test_a_run_without_rows_still_gets_a_report(tmp_path):
    page = Page(write_report(tmp_path / "r.html", solution(flight(-45))[:0]))
    assert "no solution" in page.text and "nan" not in page.text


def test_ten_hours_take_no_more_memory_than_one(tmp_path):
    rows, review, peaks = solution(flight(10))[:1000], Review(), []
    review.clock.tick(rows["t"][0])
    with (
        pytest.raises(KeyboardInterrupt),
        HtmlWriter(tmp_path / "r.html", Settings(), review) as page,
    ):
        tracemalloc.start()
        for _ in range(10):
            for _ in range(36):
                solutions = Solutions(rows, None, np.zeros(0, INNOVATION))
                review.look(HEALTH)
                review.add(solutions)
                page.write(solutions, (0, 0, 0))
                rows["t"] += 100.0
            peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        raise KeyboardInterrupt
    assert peaks[-1] < 1.2 * peaks[0]
    assert list(tmp_path.iterdir()) == []
