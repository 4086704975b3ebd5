"""What drivers put in a MagneticField in place of tesla and a variance."""

from collections import Counter

import numpy as np
from pytest import approx

from polar_nav import MagneticField, Settings
from polar_nav.navigation.sources import SOURCES


def screened(field, variance_t2=None, values=None):
    counts = Counter()
    screen = SOURCES["mag"].screen(Settings(values), counts)
    return screen(MagneticField(0.0, *field, variance_t2)), list(+counts)


def test_microstrains_stock_variance_gives_way_to_the_floor():
    field_t = (20e-6, 0.0, -40e-6)
    measurement, causes = screened(field_t, [0.01] * 3)
    assert measurement[:4] == approx((20.0, 0.0, -40.0, 1.0)) and causes == ["mag_default_std"]
    measurement, causes = screened(field_t, [5e-6**2] * 3)
    assert measurement[3] == approx(25.0) and not causes


def test_sbgs_normalised_field_is_scaled_to_the_earths_where_the_place_is_known():
    """WMM2020 at 80°N 0°E in 2020.0 is 55,000.1 nT strong."""
    here = {"datum": [80.0, 0.0, 0.0], "mag.year": 2020.0}
    measurement, causes = screened((0.6, 0.0, -0.8), values=here)
    assert measurement[:3] == approx(55.0001 * np.array([0.6, 0.0, -0.8]), abs=1e-3)
    assert causes == ["mag_normalised"]
    assert screened((0.6, 0.0, -0.8)) == (None, ["mag_no_unit"])
    assert screened((0.2, 0.0, -0.5), values=here) == (None, ["mag_invalid"])  # gauss
