import math

import pytest

from polar_nav.errors import SettingsError
from polar_nav.navigation.settings.values import PARAMETERS, Settings, imu_figures


def test_every_default_is_valid():
    assert Settings({name: p.default for name, p in PARAMETERS.items()}) == Settings()


def test_whole_numbers_are_accepted_for_floats():
    settings = Settings({"frequency": 50, "gnss.xyz": [1, 0, 2]})
    assert repr((settings["frequency"], settings["gnss.xyz"])) == "(50.0, (1.0, 0.0, 2.0))"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"imu.grde": "tactical"}, "Did you mean 'imu.grade'"),
        ({"imu.grade": "tactial"}, "Did you mean 'tactical'"),
        ({"frequency": -1}, "range of 0 to 10000 Hz"),
        ({"frequency": math.nan}, "range"),
        ({"frequency": 10**400}, "range"),
        ({"frequency": True}, "must be a number"),
        ({"gnss.xyz": [1, 2]}, "list of 3 numbers"),
        ({"initial.position": [91, 0, 0]}, r"initial.position\[0\]"),
        ({"publish_tf": "yes"}, "true or false"),
        ({"frame.enter_latitude": 60}, "frame.leave_latitude"),
    ],
)
def test_a_wrong_value_is_refused_with_its_cure(values, words):
    with pytest.raises(SettingsError, match=words):
        Settings(values)


def test_a_data_sheet_figure_overrides_its_grade():
    figures = imu_figures(Settings({"imu.grade": "tactical", "imu.gyro_noise": 60}))
    assert figures.gyro_noise_rad_rts == pytest.approx(math.radians(1))
    assert figures.gyro_bias == 1
