"""Any mixture of faults: nothing raises, nothing is absurd, and good data set it right again."""

import math
import os
from collections import Counter

import numpy as np
from drives import drive, error_of

from polar_nav.core.layouts import NAVIGATING
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.parameters.grades import GRADES
from polar_nav.navigation.readings import Batch, Fix

FAULTY_S, GOOD_S = 90, 60
SEEDS = int(os.environ.get("POLAR_NAV_FAULT_SEEDS", 60))
NONSENSE = [math.nan, math.inf, -math.inf, 0.0, -1.0, 1e-300, 1e300, 1e9]


def spoil_samples(rng, imu, arrival_s, span):
    count = span.sum()
    some = span & (rng.random(len(span)) < 0.1)
    match rng.integers(13):
        case 0:
            imu[some, rng.integers(7)] = rng.choice(NONSENSE, some.sum())
        case 1:
            arrival_s[span] = math.nan  # never sent
        case 2:
            imu[some, 0] += rng.normal(size=some.sum()) * rng.choice([0.01, 0.2, 5, 1e6])
        case 3:
            imu[span, 0] += rng.choice([-1e5, -30, -0.5, 0.7, 30, 1e5])
        case 4:
            imu[span, 0] = np.ceil(imu[span, 0] * 20) / 20
        case 5:
            imu[span, 0] = 0
        case 6:
            imu[span, 4:] /= 9.81
        case 7:
            imu[span, 1:4] *= 57.3
        case 8:
            imu[span, 6] -= 9.81
        case 9:
            imu[span, 1:] *= (1, -1, -1, 1, -1, -1)
        case 10:
            imu[span, 1:] = 0
        case 11:
            imu[span, 1:] += rng.normal(size=(count, 6)) * rng.choice([0.1, 3, 20])
        case 12:
            imu[span, 1:] += rng.normal(size=6) * rng.choice([0.003, 0.03, 0.3])


def spoilt_aid(rng, aid, kind, size):
    """Return the aid as a fault of this kind and size leaves it, and how late it comes."""
    if kind == 0:
        return aid._replace(**{str(rng.choice(aid._fields[:2])): rng.choice(NONSENSE)}), 0.0
    if kind == 1:
        return aid, math.nan
    if kind == 2:
        return aid, rng.uniform(-3, 4)
    if kind == 3:
        return aid._replace(t=aid.t + size * 1e3), 0.0
    if not isinstance(aid, Fix):
        return aid._replace(**{aid._fields[1]: aid[1] + 50 * size}), 0.0
    return aid._replace(
        **[
            {"covariance_enu_m2": rng.choice(NONSENSE, 9).tolist()},
            {"covariance_enu_m2": np.eye(3).ravel() * 1e-8},
            {"status": int(rng.integers(-2, 0))},
            {"lat_deg": 0.0, "lon_deg": 0.0},
            {"alt_m": math.nan},
            {"alt_m": aid.alt_m + size * 1e4},
            {"lat_deg": aid.lat_deg - abs(size) * math.copysign(1, aid.lat_deg)},
            {"lat_deg": aid.lat_deg + size * rng.normal(), "lon_deg": aid.lon_deg % 360},
        ][kind - 4]
    ), 0.0


def faulty_run(seed, **changes):
    rng = np.random.default_rng(seed)
    extras = {"gnss__velocity_std": 0.2, "heading__std_deg": 1, "wheel__std": 0.1}
    sim = drive(
        FAULTY_S + GOOD_S,
        seed=seed,
        position=[rng.choice([0, 48, -70, 89.99, -90]), rng.uniform(-180, 180), 100],
        at=45,
        imu__grade=str(rng.choice(list(GRADES))),
        gnss__rate=rng.choice([1, 5]),
        gnss__std=[rng.choice([0.03, 2.0])] * 2,
        **{key: value for key, value in extras.items() if rng.random() < 0.25},
        **changes,
    )
    imu, aids, _ = sim.batch()
    sample_s = imu[:, 0] - sim.start_s
    aid_s = np.array([aid.t for aid in aids]) - sim.start_s
    sample_arrival_s, aid_arrival_s = sample_s.copy(), aid_s - 1e-6
    for _ in range(rng.integers(1, 8)):
        since_s = rng.choice([0, rng.uniform(0, FAULTY_S)], p=[0.15, 0.85])
        until_s = min(since_s + rng.choice([0.1, 1, 5, 30]), FAULTY_S)
        if rng.random() < 0.5:
            spoil_samples(rng, imu, sample_arrival_s, (sample_s >= since_s) & (sample_s < until_s))
            continue
        kind, size = rng.integers(12), rng.choice([-1, 1]) * 10 ** rng.uniform(-4, 0)
        for k in np.flatnonzero((aid_s >= since_s) & (aid_s < until_s)):
            aids[k], late_s = spoilt_aid(rng, aids[k], kind, size)
            aid_arrival_s[k] += late_s
    sent = np.isfinite(sample_arrival_s)
    order = np.argsort(aid_arrival_s, kind="stable")[: np.isfinite(aid_arrival_s).sum()]
    arrival = sample_s[sent].searchsorted(aid_arrival_s[order])
    settings = sim.settings({"frequency": 0, "vehicle": str(rng.choice(["any", "any", "car"]))})
    return sim, settings, Batch(imu[sent], [aids[k] for k in order], arrival)


def test_a_hypothesis_that_rejects_every_fix_does_not_stay_in_the_lead():
    """In this run the others pass the fixes but fail their altitudes."""
    with np.errstate(all="ignore"):
        run = faulty_run(150, gnss__correlation_time=60)
    assert outcome(*run) == "recovered"


def test_the_first_sixty_are_recovered_from_and_998_in_1000_end_honest_or_warning():
    with np.errstate(all="ignore"):
        outcomes = [outcome(*faulty_run(seed)) for seed in range(SEEDS)]
    print(Counter(outcomes))
    assert set(outcomes[:60]) == {"recovered"}
    assert outcomes.count("recovered") >= 0.95 * SEEDS
    assert outcomes.count("silently wrong") <= 0.002 * SEEDS


def outcome(sim, settings, batch):
    """Check that nothing in a run is absurd, and return how it ends."""
    navigator = Navigator(settings, covariance=True)
    # Counted from the end, so that the last row is of the same moment as the health.
    rows, covariances = (each[::-20][::-1] for each in navigator.process(batch)[:2])

    for name in ("x", "y", "z", "vx", "vy", "vz", "qw", "qx", "qy", "qz", "std_e", "std_heading"):
        assert np.isfinite(rows[name]).all(), name
    stds = np.sqrt(np.einsum("nii->ni", covariances))
    correlations = covariances / stds[:, :, None] / stds[:, None, :]
    assert np.linalg.eigvalsh(correlations).min() > -1e-9

    last, error = rows[-1], error_of(sim, rows[-1:])
    assert last["t"] > sim.start_s + FAULTY_S + GOOD_S - 1
    errors = [*error.position_m[0], np.degrees(error.attitude_rad[0, 2])]
    sigmas = np.abs(errors) / [last[f"std_{name}"] for name in ("e", "n", "u", "heading")]
    health = navigator.health()
    assert (last["level"] > 0) == (health.level > 0), health
    if last["status"] == NAVIGATING and sigmas.max() < 5:
        return "recovered"
    return "warning" if last["level"] > 0 else "silently wrong"
