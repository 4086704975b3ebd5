"""A pressure that is not in Pa is read in its own unit, with a warning."""

from collections import Counter

import pytest

from polar_nav import Pressure, Settings
from polar_nav.navigation.sources import SOURCES


def heights_m(medium, readings):
    counts = Counter()
    screen = SOURCES["pressure"].screen(Settings({"pressure.medium": medium}), counts)
    found = [screen(Pressure(0.1 * k, reading)) for k, reading in enumerate(readings)]
    return [row and row[0] for row in found], counts


@pytest.mark.parametrize("unit_pa", [1e2, 1e3, 1e5])
@pytest.mark.parametrize(("medium", "last_pa"), [("seawater", 5e5), ("air", 7e4)])
def test_it_gives_the_height_that_it_would_in_pa(medium, last_pa, unit_pa):
    pressures_pa = [100_900.0] * 30 + [last_pa]
    expected, sound = heights_m(medium, pressures_pa)
    found, counts = heights_m(medium, [each / unit_pa for each in pressures_pa])
    assert found[-5:] == pytest.approx(expected[-5:])
    assert counts["pressure_unit"] and not sound


def test_a_gauge_pressure_that_begins_like_one_in_kpa_is_taken_in_pa():
    found, counts = heights_m("seawater", [101.0, 35.0, 180.0, *[100.0] * 30, 100_600.0])
    assert found[-2] - found[-1] == pytest.approx(10, abs=0.1)
    assert "pressure_unit" not in counts
