"""The branches of one run against whole runs, each of which lacks the fixes of one outage."""

import numpy as np
import pytest
from drives import needs_numba

from polar_nav import Batch, Navigator, Settings
from polar_nav.inspection.estimates.outages import OUTAGE_S, Outages
from polar_nav.inspection.stretch import Stretch
from polar_nav.sim.simulation import Simulation

LEGS = [{"duration": 15, "turn": 120, "speed": 18}, {"duration": 15, "turn": -90, "speed": 8}]


@pytest.mark.parametrize("gap_s", [0, 5])
@needs_numba
def test_each_outage_ends_as_in_a_run_that_has_no_other(gap_s):
    scenario = {"position": [50, 8, 0], "speed": 9, "legs": LEGS * 3, "imu.rate": 20}
    batch = Simulation(scenario, {"gnss": {"std": [0.1, 0.1], "rate": 2}}).batch()
    imu = np.delete(batch.imu, np.s_[600 : 600 + 20 * gap_s], 0)
    settings, outages = Settings({"gnss.delay": -0.02}), Outages(Stretch(imu, batch.aids))
    residual_m, std_m = outages.innovations(settings)
    # The outages that a long gap in the samples cuts through have no end.
    assert len(outages.end_t) == 10 and np.isnan(std_m[:, 0]).sum() == (2 if gap_s else 0)
    for number in (0, 5, 9):
        end_t = outages.end_t[number]
        fixes = [fix for fix in batch.aids if not 0.0 < end_t - fix.t < OUTAGE_S + 0.01]
        navigator = Navigator(settings)
        parts = navigator.process(Batch(imu, fixes)), navigator.finish()
        found = np.concatenate([part.innovations for part in parts])
        (end,) = found[np.abs(found["t"] - end_t) < 0.1]
        np.testing.assert_allclose(residual_m[number], end["residual"][:2], atol=1e-6)
        np.testing.assert_allclose(std_m[number], end["std"][:2], atol=1e-6)
