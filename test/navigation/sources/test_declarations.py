"""What holds for every declared sensor, and what the newer ones make of their readings."""

import math
from collections import Counter

import numpy as np
import pytest

import polar_nav
from polar_nav import (
    Batch,
    BodyVelocity,
    Fix,
    Heading,
    InputError,
    MagneticField,
    Pressure,
    Settings,
    SettingsError,
    Velocity,
    WheelSpeed,
)
from polar_nav.io.bags.export import write_bag_recording
from polar_nav.io.recording import open_recording
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.navigation.intake.outages import withhold, without
from polar_nav.navigation.settings.values import PARAMETERS, source_for
from polar_nav.navigation.sources import SOURCES

EXAMPLES = [
    Fix(0.0, 78.0, 15.0, 10.0, (4.0, 0.0, 0.0, 0.0, 4.0, 0.0, 0.0, 0.0, 9.0)),
    Velocity(0.0, 1.0, 2.0, 0.5, (0.25, 0.25, 1.0)),
    Heading(0.0, 30.0, 0.5),
    WheelSpeed(0.0, -1.5, 0.25),
    Pressure(0.0, 95_000.0, 4.0),
    BodyVelocity(0.0, 2.0, math.nan, 0.1, (0.25, 0.25, 0.25)),
    MagneticField(0.0, 2e-5, -1e-6, -5e-5, (4e-14, 4e-14, 4e-14)),
]
TOPICS = {s.topic.parameter: s.topic.name for s in SOURCES.values() if s.topic.parameter}


def every_sensor():
    """Ten seconds, with the sensors at different rates."""
    imu = np.zeros((1000, 7))
    imu[:, 0], imu[:, 6] = 100.0 + np.arange(1000) / 100, 9.8
    aids = [
        aid._replace(t=t)
        for k, aid in enumerate(EXAMPLES)
        for t in np.arange(100.001 + k / 1000, 109.9, (k + 1) / 8).round(3).tolist()
    ]
    return Batch(imu, sorted(aids, key=lambda aid: aid.t))


def screened(aid, **values):
    counts = Counter()
    settings = Settings({name.replace("__", "."): value for name, value in values.items()})
    return source_for(settings, aid).screen(settings, counts)(aid), counts


def test_each_declaration_is_complete():
    assert [type(aid) for aid in EXAMPLES] == [source.reading for source in SOURCES.values()]
    assert [source.kind for source in SOURCES.values()] == list(range(len(SOURCES)))
    for name, source in SOURCES.items():
        assert getattr(polar_nav, source.reading.__name__) is source.reading
        assert {f"{name}_invalid", f"{name}_rejected"} <= source.causes.keys()
        assert {source.topic.parameter, *source.mounting} - {""} <= PARAMETERS.keys()


@pytest.mark.parametrize(
    ("write", "name"), [(write_csv_recording, "csv"), (write_bag_recording, "bag.mcap")]
)
def test_every_reading_comes_back_from_a_file_on_time(tmp_path, write, name):
    batch = every_sensor()
    write(tmp_path / name, [batch])
    with open_recording(tmp_path / name, Settings({} if name == "csv" else TOPICS)) as recording:
        (read,) = recording.batches()
    found = sorted(zip(read.aids, read.arrival, strict=True), key=lambda pair: pair[0].t)
    for (aid, arrival), written in zip(found, batch.aids, strict=True):
        assert type(aid) is type(written)
        np.testing.assert_allclose(np.hstack(aid), np.hstack(written), rtol=1e-12)
        assert arrival == batch.imu[:, 0].searchsorted(aid.t)


@pytest.mark.parametrize("aid", EXAMPLES, ids=lambda aid: type(aid).__name__)
def test_a_reading_that_is_not_finite_is_counted_and_text_is_refused(aid):
    navigator = polar_nav.Navigator()
    navigator.add(aid._replace(t=math.nan))
    navigator.add(aid._replace(**{aid._fields[1]: math.inf}))
    assert navigator.health().counts == {f"{source_for(navigator.settings, aid).name}_invalid": 2}
    with pytest.raises(InputError, match="must hold numbers"):
        navigator.add(aid._replace(**{aid._fields[1]: "1"}))


def kinds(batches):
    settings = Settings()
    return {source_for(settings, aid).name for batch in batches for aid in batch.aids}


def test_an_outage_withholds_gnss_alone():
    left = kinds(withhold([every_sensor()], [(0.0, 20.0)]))
    assert left == SOURCES.keys() - {"fix", "velocity", "heading"}


def test_a_source_is_left_out_by_any_of_its_names():
    left = kinds(without([every_sensor()], ["gnss", "wheel", "Magnetometer", "body-velocity"]))
    assert left == {"pressure"}
    assert kinds(without([every_sensor()], ["velocity"])) == SOURCES.keys() - {"velocity"}
    with pytest.raises(SettingsError, match="Did you mean 'pressure'"):
        without([], ["presure"])


@pytest.mark.parametrize(
    ("pressure_pa", "height_m"),
    [(107_478, -500), (89_874.6, 1000), (54_019.9, 5000), (12_044.6, 15_000), (2511.0, 25_000)],
)
def test_pressure_altitude_is_that_of_the_standard_atmosphere(pressure_pa, height_m):
    assert screened(Pressure(0.0, pressure_pa))[0][0] == pytest.approx(height_m, abs=0.3)


def test_depth_has_the_check_value_of_its_formula():
    """10,000 dbar is 9,712.653 m at 30°, where the mean gravity down to there is 9.80416."""
    (height_m, *_), _ = screened(Pressure(0.0, 1e8 + 101_325), pressure__medium="seawater")
    assert -height_m * 9.80665 / 9.80416 == pytest.approx(9712.653, abs=0.02)
    (height_m, *_), _ = screened(Pressure(0.0, 2 * 101_325), pressure__medium="freshwater")
    assert height_m == pytest.approx(-10.33, abs=0.01)


def test_a_field_in_the_wrong_unit_is_dropped():
    for per_tesla in (1e4, 1e6, 1e9):
        field = MagneticField(0.0, 2e-5 * per_tesla, 0.0, -5e-5 * per_tesla)
        assert screened(field) == (None, {"mag_invalid": 1})


def test_an_axis_with_a_huge_variance_is_not_measured():
    row, _ = screened(BodyVelocity(0.0, 2.0, 0.0, 0.0, (0.01, 1e6, math.inf)))
    np.testing.assert_array_equal(row[:4], (2.0, math.nan, math.nan, 0.01))
