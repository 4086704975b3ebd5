"""Heave, against a swell that the test makes."""

import numpy as np
import pytest
from drives import needs_numba, rms
from surveys import SUNDAY_S, replay, table
from swell import Swell

from polar_nav import Navigator, Settings
from polar_nav.io.products.heave import Heave
from polar_nav.io.products.track import Heaving, Track
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.sim.simulation import Simulation

pytestmark = needs_numba
SONAR = (20.0, 4.0, -5.0)


@pytest.fixture(scope="module")
def voyage():
    swell = Swell(420, start_time=SUNDAY_S, imu__xyz=[-3, 1, 2])
    batches = list(swell.batches())
    navigator = Navigator(swell.settings())
    return swell, batches, np.concatenate([navigator.process(batch).rows for batch in batches])


def test_a_steady_climb_is_no_heave_and_a_break_starts_afresh():
    waves = {"speed": 5, "sway": {"heave": 1.0, "period": 10}, "position": [90, 0, 0], "at": 150}
    sim = Simulation(waves | {"imu.grade": "perfect", "legs": [{"duration": 400, "climb": 4}]})
    rows = sim.truth(np.r_[1000:1300:0.1, 1310:1400:0.1])
    heave_m = Heave(Settings({"imu.grade": "tactical"})).live(rows)
    t_s = rows["t"] - 1000
    assert (np.isnan(heave_m) == ((t_s < 59.99) | ((t_s > 300) & (t_s < 369.99)))).mean() > 0.999
    assert np.nanmax(np.abs(heave_m - np.sin(2 * np.pi * t_s / 8.9))[t_s > 120]) < 0.05


def test_live_heave_is_within_5_cm_where_the_height_wanders(voyage):
    swell, _, rows = voyage
    expected_m, settled = swell.heave_m(rows["t"]), rows["t"] > rows["t"][0] + 120
    heave_m = Heave(swell.settings()).live(rows)
    assert np.std((rows["alt"] - expected_m)[settled]) > 0.5
    assert rms((heave_m - expected_m)[settled]) < 0.05

    heave = Heave(swell.settings())
    by_row = [heave.live(rows[k : k + 1])[0] for k in range(700)]
    np.testing.assert_allclose(by_row, heave_m[:700], rtol=0, atol=1e-9)


def test_neither_a_correction_of_the_filter_nor_vibration_shows_as_heave(voyage):
    swell, _, rows = voyage
    rows = rows.copy()
    rows["vz"][2500:] += 0.5
    rows["az"] += np.random.default_rng(0).normal(0.0, 0.05, len(rows))
    error_m = Heave(swell.settings()).live(rows) - swell.heave_m(rows["t"])
    assert rms(error_m[1200:]) < 0.15


def test_hindsight_holds_back_only_a_few_minutes_and_leaves_scraps_empty(voyage):
    swell, _, rows = voyage
    heaving = Heaving(swell.settings(), has_hindsight=True)
    parts = np.array_split(np.r_[rows[:100], rows], 43)
    early = [track for part in parts for track in heaving.add(Track(part))]
    assert sum(len(track.rows) for track in early) > len(rows) - 2000
    heave_m = np.concatenate([track.heave_m for track in [*early, *heaving.rest()]])
    assert np.isnan(heave_m[:100]).all()
    assert (
        rms(heave_m[400:] - swell.heave_m(rows["t"][300:])) < 0.02
    )  # once the filter has levelled


def test_a_smoothed_replay_gives_a_sonars_heave_in_files_and_base_links_in_a_bag(voyage, tmp_path):
    from pynmeagps import NMEAReader
    from rosbags.highlevel import AnyReader

    swell, batches, _ = voyage
    write_csv_recording(tmp_path / "ship", batches)
    given = swell.settings(**{"output.xyz": SONAR, "frequency": 5}).given
    values = {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()}
    outputs = [f"-o{tmp_path}/{name}" for name in ("out.csv", "out.nmea", "bag")]
    replay(tmp_path / "ship", "--smooth", *outputs, *(f"-p{n}:={v}" for n, v in values.items()))

    out = table(tmp_path / "out.csv")
    roll, pitch = (np.radians(swell.sim.truth(out["t"])[name]) for name in ("roll", "pitch"))
    up = np.array([np.sin(pitch), np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll)])
    swing_m = SONAR @ up
    assert swing_m.std() > 0.4
    assert rms(out["heave"] - swell.heave_m(out["t"]) - (swing_m - swing_m.mean())) < 0.02

    lines = [line for line in (tmp_path / "out.nmea").read_text().split() if "PASHR" in line]
    sent_m = [float(NMEAReader.parse(line).payload[5]) for line in lines[::20]]
    assert sent_m == pytest.approx(out["heave"][::20], abs=0.0051)
    with AnyReader([tmp_path / "bag"]) as bag:
        messages = bag.messages(bag.topics["/heave"].connections)
        heave_m = [bag.deserialize(raw, topic.msgtype).data for topic, _, raw in messages]
    assert rms(heave_m - swell.heave_m(out["t"])) < 0.02
