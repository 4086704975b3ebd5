"""The words for the tested channels."""

import pytest

from polar_nav import Settings
from polar_nav.report.review.review import Review


@pytest.mark.parametrize(
    ("channel", "title"),
    [
        ("body_velocity_z", "Body velocity z"),
        ("usbl", "Position (usbl)"),
        ("usbl_altitude", "Altitude (usbl)"),
    ],
)
def test_a_lane_has_its_sensors_name_only_if_the_user_gave_one(channel, title):
    review = Review(Settings({"sensors": ["usbl"], "usbl.type": "position"}))
    assert review.history.title(channel) == title
