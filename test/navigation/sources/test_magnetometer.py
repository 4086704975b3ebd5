"""A compass gives a heading at rest, and a bad one does no harm."""

import sys

import numpy as np
import pytest
from drives import SLALOM, after, drive, heading_error_deg, navigate, needs_numba, rms

from polar_nav import MagneticField, Navigator, Settings
from polar_nav.core.ins import earth
from polar_nav.core.layouts import ALIGNING
from polar_nav.io.recording import open_recording
from polar_nav.navigation.intake.outages import without
from polar_nav.navigation.sources.compass import magnetic_model

PARKED = [{"duration": 40}]
# Stands, drives, parks from 140 s to 260 s, and drives again.
ERRAND = [*PARKED, *SLALOM * 3, {"duration": 10, "speed": 0}, {"duration": 120}, *SLALOM]


def robot(legs, **changes):
    return drive(30, **{"legs": legs, "speed": 0, "mag__std": 3e-7, "imu__rate": 50} | changes)


def test_the_field_has_the_test_value_of_the_model_s_report():
    """WMM2020 at 80°N 0°E in 2020.0 is 6,570.4 nT north, 146.3 west and 54,606.0 down."""
    place = np.radians(80.0), 0.0
    field = magnetic_model.field_ecef_ut(earth.geodetic_to_ecef(*place, 0.0), 2020.0)
    enu_nt = 1e3 * np.array(earth.enu_axes(*place)) @ field
    np.testing.assert_allclose(enu_nt, (-146.3, 6570.4, -54_606.0), atol=0.1)


@pytest.mark.parametrize("year", [2010.0, 2026.5, 2060.0])
def test_the_field_is_smooth_across_the_pole_in_any_year(year):
    on, beside = (magnetic_model.field_ecef_ut((x, x, earth.SEMI_MINOR_M), year) for x in (0, -50))
    np.testing.assert_allclose(on, beside, atol=0.002)


@needs_numba
@pytest.mark.parametrize(("frame", "course"), [("geographic", 40), ("grid", 230)])
def test_a_cheap_robot_has_a_heading_before_it_moves(frame, course):
    sim = robot(PARKED, course=course, position=[45, -120, 0], imu__rpy_deg=[180, 0, 90])
    rows = after(sim, navigate(sim, {"frame.mode": frame})[1].rows, 25)
    assert (rows["status"] != ALIGNING).all()
    assert (np.abs(heading_error_deg(sim, rows)) < 3 * rows["std_heading"]).all()


@needs_numba
def test_its_weight_follows_the_level_field():
    def sigma_deg(position):
        sim = robot(PARKED, position=position, imu__grade="industrial")
        return navigate(sim)[1].rows["std_heading"][-1]

    # The level field is 7.3 µT against 41, and the steeper dip lets more of the tilt error in.
    assert 41 / 7.3 < sigma_deg([78, 15, 0]) / sigma_deg([10, 100, 0]) < 2 * 41 / 7.3


@needs_numba
@pytest.mark.parametrize("position", [[90, 0, 0], [86, 140, 0], [-64, 136, 0]])
def test_it_is_set_aside_in_the_blackout_zone(position):
    navigator, solutions = navigate(robot([{"duration": 10}], position=position))
    assert (solutions.rows["status"] == ALIGNING).all()
    assert any("blackout" in notice.text for notice in navigator.take_notices())


def test_it_says_so_where_the_model_is_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygeomag", None)
    magnetic_model._model.cache_clear()
    navigator, _ = navigate(robot([{"duration": 2}]))
    assert any("pip install pygeomag" in notice.text for notice in navigator.take_notices())


@needs_numba
def test_hard_iron_is_learnt_and_then_serves_from_the_start():
    hard_iron_t = [5e-5, -3e-5, 8e-5]
    raw = {"untold__mag_hard_iron": hard_iron_t, "mag__rpy_deg": [180, 0, 30]}
    sim = robot(ERRAND, position=[45, -120, 0], **raw)
    navigator, solutions = navigate(sim)
    assert after(sim, solutions.rows, 39)["status"][0] == ALIGNING
    (learnt,) = (each for each in navigator.health().calibration if each.name == "mag.hard_iron")
    assert (np.abs(np.subtract(learnt.value, hard_iron_t)) < 3 * np.array(learnt.std)).all()
    assert max(learnt.std[:2]) < 1e-6
    again = robot(PARKED, position=[45, -120, 0], course=200, **raw)
    assert navigate(again, {"mag.hard_iron": learnt.value})[1].rows["status"][-1] != ALIGNING


def passing_steel(aid, since_s):
    share = np.clip(min(since_s - 180, 220 - since_s) / 5, 0, 1)
    return aid._replace(x_t=aid.x_t + 4e-6 * share, y_t=aid.y_t + 8e-6 * share)


FAULTS = {
    "raw": lambda aid, _: aid._replace(x_t=aid.x_t + 6e-5, z_t=aid.z_t - 9e-5),
    "upside down": lambda aid, _: aid._replace(y_t=-aid.y_t, z_t=-aid.z_t),
    "passing steel": passing_steel,
}


@needs_numba
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_magnetometer_does_no_harm(fault):
    sim = robot(ERRAND)
    batch = sim.batch()
    aids = [
        FAULTS[fault](aid, aid.t - sim.start_s) if isinstance(aid, MagneticField) else aid
        for aid in batch.aids
    ]
    spoilt, left_out = (
        rms(heading_error_deg(sim, after(sim, navigate(sim, batch=given)[1].rows, 70)))
        for given in (batch._replace(aids=aids), next(without([batch], ["mag"])))
    )
    assert spoilt < 1.2 * left_out + 0.2


@needs_numba
@pytest.mark.parametrize("turn_deg", [25, -55])
def test_the_sigma_covers_a_heading_that_steel_under_the_pad_gave(turn_deg):
    """The field is turned, and not changed in strength or dip, until the steel is gone at 40 s."""

    def bent(aid):
        turn = np.exp(1j * np.radians(turn_deg) * np.clip((45 - aid.t + sim.start_s) / 5, 0, 1))
        level = (aid.x_t + 1j * aid.y_t) * turn
        return aid._replace(x_t=level.real, y_t=level.imag)

    sim = robot([{"duration": 90}])
    batch = sim.batch()
    aids = [bent(aid) if isinstance(aid, MagneticField) else aid for aid in batch.aids]
    rows = after(sim, navigate(sim, batch=batch._replace(aids=aids))[1].rows, 20)
    error_deg = np.abs(heading_error_deg(sim, rows))
    assert error_deg[0] > 0.7 * abs(turn_deg) and (error_deg < 5 * rows["std_heading"]).all()


def replayed(folder, left_out=(), parameters=None):
    """Return the rows, and their heading less the reference's."""
    settings = Settings(parameters)
    with open_recording(folder, settings) as recording:
        navigator, batches = Navigator(settings), without(recording.batches(), left_out)
        rows = np.concatenate([navigator.process(batch).rows for batch in batches])
    reference = np.genfromtxt(folder / "reference.csv.gz", delimiter=",", names=True)
    heading_deg = np.interp(rows["t"], reference["t"], np.unwrap(reference["heading"], period=360))
    return rows, (rows["true_heading"] - heading_deg + 180) % 360 - 180


@needs_numba
def test_a_multirotor_has_its_heading_on_the_ground_and_keeps_it_in_flight(recordings):
    rows, error_deg = replayed(recordings / "arducopter")
    assert rows["t"][rows["status"] != ALIGNING][0] - rows["t"][0] < 15
    assert rms(error_deg[rows["t"] > 85]) < 4.5


@needs_numba
def test_a_phone_s_raw_magnetometer_does_no_harm(recordings):
    errors_deg = [replayed(recordings / "highway_car", out)[1][-500:] for out in ([], ["mag"])]
    assert rms(errors_deg[0]) < rms(errors_deg[1]) + 0.1
