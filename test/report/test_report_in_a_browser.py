"""The report's plots, in Chromium. Any message in its console fails a test."""

import numpy as np
import pytest

pytest.importorskip("selenium")

from browsing import Browser, programs
from drives import drive
from runs import MARKUP, flight, solution, write_report
from selenium.webdriver import ActionChains, Keys
from surveys import replay, table

from polar_nav.core.layouts import ALIGNING, COASTING, GRID, INNOVATION
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.navigation.results import Calibration, Notice, SourceHealth
from polar_nav.navigation.sources import AID_NAMES, SOURCES

GAP = Notice("imu_gap", 1, "Bridged a gap.")
DRAWN = Notice("sources_suspected", 1, "Some source drew the solution away. Check `vehicle`.")


@pytest.fixture(scope="module")
def browser():
    if not all(programs()):
        pytest.skip("needs Chromium and its driver: apt-get install chromium chromium-driver")
    browser = Browser()
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    """Over the pole at 50 s. The height is 10 m for each second, and the delay settles at 0.2 s."""
    rows = solution(flight(90))
    rows["alt"] = 10.0 * (rows["t"] - 1000.0)
    rows["frame"], rows["status"][:100], rows["status"][700:850] = GRID, ALIGNING, COASTING
    rows["level"][:100] = rows["level"][700:850] = 1
    innovations = np.ones(100, INNOVATION)
    innovations["t"], innovations["kind"] = rows["t"][:-1:10], np.arange(100) % len(AID_NAMES)

    def health_at(t):
        state = "fused" if t < 30 else "excluded" if t < 60 else "readmitted"
        return {
            "sources": (SourceHealth("heading", state, t / 10), SourceHealth(MARKUP, "fused", 90)),
            "calibration": (
                Calibration("gnss.delay", (min(t / 100, 0.2),), (1 / (1 + t),), "s"),
                Calibration("gnss.xyz", (1.01, 0.0, 2.0), (0.1, 0.1, 0.1), "m"),
                Calibration("mag.hard_iron", (8e-6, 0.0, 0.0), (1e-6, 1e-6, 1e-6), "T"),
            ),
            "counts": {DRAWN.cause: int(t >= 28)},
        }

    path = tmp_path_factory.mktemp("report") / "crossing.html"
    run = {"innovations": innovations, "health_at": health_at, "settings": {"gnss.xyz": (1, 0, 2)}}
    return write_report(path, rows, name=MARKUP, notices=[DRAWN], **run)


@pytest.fixture
def page(browser, crossing):
    """In whatever view it was left, since each change of view takes a second."""
    if not browser.driver.current_url.startswith(crossing.as_uri()):
        browser.open(crossing)
    return browser


@pytest.fixture
def whole(page):
    if page.views() != [(0, 100)]:
        page.click("Whole run")


def numbers(curve):
    x, y = np.array(curve, float)
    return x[np.isfinite(y)], y[np.isfinite(y)]


def centre(element):
    box = element.rect
    return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def test_a_drag_zooms_every_plot_and_back_undoes_it(page, whole):
    assert page.views() == [(0, 100)]
    page.drag("Speed", 20, 30)
    ((start_s, end_s),) = page.views()
    assert (start_s, end_s) == pytest.approx((20, 30), abs=0.3)
    t_s, height_m = numbers(*page.curves("Height"))
    assert t_s.min() > 19 and t_s.max() < 31 and len(t_s) > 95
    assert height_m == pytest.approx(10 * t_s, abs=0.1)
    assert page.find(".close-up").is_displayed()
    page.driver.back()
    page.until_drawn()
    assert page.views() == [(0, 100)]
    assert page.run("return performance.getEntriesByType('resource')") == []


def test_the_cursor_reads_every_plot_and_marks_the_track(page, whole):
    places, height = [], page.find("body").rect["height"]
    for t_s, state in ((25, "fused"), (50, "excluded"), (75, "readmitted")):
        page.pointer_at("Height", t_s).perform()
        assert float(page.readout("Height")[0]) == pytest.approx(10 * t_s, abs=2)
        assert page.readout("Speed") == ["200.00"]
        value, sigma = map(float, page.readout("GNSS delay"))
        assert (value, sigma) == pytest.approx((0.2, 1 / (1 + t_s)), rel=0.01)
        assert float(page.readout("Test ratio")[0]) == pytest.approx(t_s / 10)
        assert SOURCES["heading"].title + state in page.lanes()
        assert float(page.find("#moment").text.split()[-1]) == pytest.approx(1000 + t_s, abs=0.2)
        places.append(centre(page.find("#marker")))
    assert page.find("body").rect["height"] == height
    assert "Statuscoasting" in page.lanes() and MARKUP + "fused" in page.lanes()
    ice = centre(page.find("aside svg path[style*='#f1f7fc']"))  # the disc about the pole
    assert abs(places[1] - ice) < 2
    assert abs(places[0] + places[2] - 2 * ice) < 3 and abs(places[0] - ice) > 50


def test_a_warning_links_to_its_time_and_the_controls_move_the_view(page):
    page.click("from 70 s to 85 s")
    assert page.views() == [(67.75, 87.25)]
    page.click("←")
    assert page.views() == [(58, 77.5)]
    page.find("[name=end]").send_keys(Keys.CONTROL, "a", Keys.NULL, "60", Keys.ENTER)
    page.until_drawn()
    assert page.views() == [(58, 60)]


def test_a_double_click_with_a_mouse_shows_the_whole_run(page):
    assert page.run("return matchMedia('(hover: hover)').matches")
    page.click("from 70 s to 85 s")
    page.pointer_at("Height", 75).double_click().perform()
    page.until_drawn()
    assert page.views() == [(0, 100)]


def test_a_warning_names_its_sensor_and_leads_to_that_ones_test_ratio(page):
    title = SOURCES["heading"].title
    assert f"What failed its test then: {title}." in page.find("li.level1").text
    page.click(f"Test ratio: {title}")
    (box,), (controls,) = page.boxes(".panel:has(:focus)"), page.boxes("#controls")
    assert controls["bottom"] <= box["top"] and box["bottom"] <= 920
    assert page.find(".panel:has(:focus) h3").text == f"Test ratio: {title}"
    ((t_s, ratios),) = map(numbers, page.curves(f"Test ratio: {title}"))
    assert ratios == pytest.approx(t_s / 10, abs=0.01)  # and the other's 90 is not in this panel


def test_a_click_on_a_time_marks_it_and_leaves_the_page_where_it_is(page):
    page.run("scrollTo(0, 0)")
    page.resize(1340, round(page.boxes("li.level1")[-1]["bottom"]))  # only the lanes show
    page.find("a[data-moment^='70.']").click()
    page.until_drawn()
    scrolled, marks, areas = page.run("return scrollY"), *map(page.boxes, (".mark", ".nsewdrag"))
    page.resize(1340)
    assert scrolled == 0 and len(marks) == len(areas) > 10
    ((start_s, end_s),) = page.views()
    for mark, area in zip(marks, areas, strict=True):
        shares = (np.array([mark["left"], mark["right"]]) - area["left"]) / area["width"]
        assert start_s + shares * (end_s - start_s) == pytest.approx([70, 85], abs=0.1)


def test_a_start_and_an_end_can_be_typed_one_after_the_other(page):
    page.click("from 70 s to 85 s")
    page.find("[name=start]").send_keys(Keys.CONTROL, "a")
    page.press("91.5", Keys.TAB)  # which lies past the end
    page.press("95.25", Keys.ENTER)
    assert page.views() == [(91.5, 95.25)]


def test_the_keyboard_moves_the_cursor_and_its_focus_stays_in_view(page, whole):
    page.run("arguments[0].querySelector('.frame').focus()", page.panel("Heading"))
    page.press(Keys.TAB, Keys.HOME, *[Keys.RIGHT] * 21, Keys.LEFT)
    assert float(*page.readout("Height")) == pytest.approx(200)
    page.press("+")
    assert page.views() == [(12, 52)]
    page.press(Keys.END, Keys.RIGHT)
    assert page.views() == [(32, 72)]

    page.run("arguments[0].querySelector('.frame').focus()", page.panel("Gyro bias"))
    for _ in range(10):
        ActionChains(page.driver).key_down(Keys.SHIFT).send_keys(Keys.TAB).key_up(
            Keys.SHIFT
        ).perform()
        controls, focus = page.boxes("#controls, :focus")
        assert controls["bottom"] <= focus["top"] and focus["bottom"] <= 920


def test_only_what_the_data_moved_is_shown_as_learnt_and_in_plain_words(page):
    text = page.find("main").text
    assert "Magnetometer hard iron [8.0 ± 1.0, 0.0 ± 1.0, 0.0 ± 1.0] µT mag.hard_iron" in text
    assert set(numbers(page.curves("Magnetometer hard iron, µT")[3])[1]) == {8}
    assert "lever arm" not in text and "`" not in text and "Check vehicle." in text
    assert not any("_" in lane for lane in page.lanes())


def test_the_headline_tells_of_trouble_in_the_middle(page):
    assert page.find("header p:last-child").text.endswith(
        "Its health was poor for 15.0 s, which is 15% of the run. It has 2 warnings. "
        "It ends navigating, in the grid frame, having recovered."
    )


def assert_legible(page):
    for frame, plot in zip(page.boxes(".frame"), page.boxes(".graph .svg-container"), strict=True):
        assert plot["width"] == pytest.approx(frame["width"], abs=1)
    bars = page.boxes(".lanes .shapelayer path")
    for label in page.boxes(".lane"):
        assert not any(b["top"] < label["bottom"] - 1 and label["top"] < b["bottom"] for b in bars)
    assert bars and page.run("return document.documentElement.scrollWidth <= innerWidth")


def test_a_narrowed_window_and_a_printed_page_are_legible(page):
    page.click("from 70 s to 85 s")
    page.resize(420)
    page.until_drawn()
    assert_legible(page)

    page.resize(720)  # about the width of A4 within its margins
    page.run("dispatchEvent(new Event('beforeprint'))")
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert_legible(page)
        close_up, drawn = page.boxes(".close-up, .close-up .svg-container")
        (inset,) = page.boxes("aside section > svg")
        assert drawn["width"] == close_up["width"] and close_up["right"] <= inset["left"]
        assert "finding its heading" in page.find("details").text
    finally:
        page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
        page.resize(1340)
        page.run("dispatchEvent(new Event('afterprint'))")
    page.until_drawn()
    assert_legible(page)


def test_every_declared_sensor_gets_its_innovations(page, whole):
    for source in map(SOURCES.get, AID_NAMES):
        t_s, sigmas = numbers(page.curves(f"{source.title}, in sigmas")[0])
        assert set(sigmas) == {1} and t_s[1] == pytest.approx(source.kind)


@pytest.mark.parametrize("count", [1, 999])
def test_a_run_that_never_aligns_fits_a_phone(browser, tmp_path, count):
    rows = solution(flight(-45, 180, course=90))[:count]
    rows["status"] = ALIGNING
    for name in ("true_heading", "grid_heading", "std_heading"):
        rows[name] = np.nan
    browser.open(write_report(tmp_path / "r.html", rows), width=390)
    assert browser.run("return document.documentElement.scrollWidth") <= 390
    assert "Never known" in browser.panel("Heading").text
    assert "nan" not in browser.find("body").text.lower()


def test_ten_noisy_hours_fit_and_keep_their_peaks_and_the_detail_of_a_warning(browser, tmp_path):
    rows = np.resize(solution(flight(50)), 360_000)
    random = np.random.default_rng(0)
    rows["t"] = 1000.0 + np.arange(len(rows)) / 10
    for name in rows.dtype.names:
        if name.startswith(("b", "std_", "v")) or name in ("alt", "roll", "pitch", "true_heading"):
            rows[name] = random.uniform(1.0, 90.0, len(rows))
    rows["alt"][123_456] = 777.0
    innovations = np.ones(len(rows), INNOVATION)
    innovations["t"], innovations["kind"] = rows["t"], np.arange(len(rows)) % 2
    innovations["residual"] = random.normal(size=(len(rows), 3))
    run = {"health_at": lambda t: {"counts": {"imu_gap": int(t >= 30_000)}}, "step": 100}
    path = write_report(tmp_path / "r.html", rows, notices=[GAP], innovations=innovations, **run)
    assert path.stat().st_size < 10_000_000

    browser.open(path)
    points = (
        "return [...document.querySelectorAll('.graph')].flatMap(p => p.data.map(l => l.x.length))"
    )
    assert max(browser.run(points)) < 2000
    t_s, height_m = numbers(*browser.curves("Height"))
    assert (t_s[height_m.argmax()], height_m.max()) == pytest.approx((12_345.6, 777), abs=1.5)
    browser.click("between 29990 s and 30000 s")
    t_s, height_m = numbers(*browser.curves("Height"))
    expected_m = rows["alt"][299_901:300_000]
    assert height_m[(t_s > 29_990.05) & (t_s < 29_999.95)] == pytest.approx(expected_m, abs=1e-3)


@pytest.fixture(scope="module")
def replayed(browser, tmp_path_factory):
    """A smoothed drive, with an outage from 12 s to 18 s, whose fixes creep east from 40 s."""
    folder = tmp_path_factory.mktemp("replayed")
    batch = drive(60, gnss__std=[1, 1], imu__grade="tactical", imu__rate=25).batch()
    aids = [f._replace(lon_deg=f.lon_deg + 1e-6 * max(f.t - 1040, 0) ** 2) for f in batch.aids]
    write_csv_recording(folder / "drive", [batch._replace(aids=aids)])
    common = (folder / "drive", "-pimu.grade:=tactical", "-pfrequency:=2", "--outage=12:6")
    replay(*common, "-o", folder / "forward.csv")
    replay(*common, "--smooth", "-o", folder / "smoothed.csv", "-o", folder / "r.html")
    browser.open(folder / "r.html")
    return folder


def test_forward_less_smoothed_leaves_its_band_only_where_the_fixes_creep(browser, replayed):
    forward, smoothed = (table(replayed / f"{name}.csv") for name in ("forward", "smoothed"))
    is_shared = np.isin(smoothed["t"], forward["t"])
    t_s = forward["t"] - 1000

    def plotted(title):
        curves = [*map(numbers, browser.curves(title))]
        band, line = curves[0], curves[len(curves) // 2]
        return np.interp(t_s, *line), np.interp(t_s, *(each[band[1] > 0][::-1] for each in band))

    up_m, limit_m = plotted("Vertical difference")
    assert up_m == pytest.approx(forward["alt"] - smoothed["alt"][is_shared], abs=2e-3)
    expected_m = 3 * np.sqrt((forward["std_u"] ** 2 - smoothed["std_u"][is_shared] ** 2)[t_s < 45])
    assert limit_m[t_s < 45] == pytest.approx(expected_m, rel=0.01)
    assert np.mean(np.abs(up_m) < limit_m) > 0.97
    east_m, limit_m = plotted("Horizontal difference")
    assert (np.abs(east_m) > limit_m)[t_s > 40].mean() > 0.3


def test_the_fixes_show_as_absent_in_an_outage(browser, replayed):
    for t_s, state in ((10, "fused"), (13, "absent"), (20, "fused")):
        browser.pointer_at("Height", t_s).perform()
        assert {"Fixes" + state, "Altitude" + state} <= set(browser.lanes())
        assert (browser.readout("Test ratio")[0] == "–") == (state == "absent")
