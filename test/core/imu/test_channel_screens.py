"""The screens for stuck and clipped channels, on signals made here, with no filter behind them."""

import os

import numpy as np
import pytest
from drives import needs_numba
from recordings import CASES, Run
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from polar_nav.core.imu import sampling
from polar_nav.core.imu.sampling import HIDDEN_ANGLE, HIDDEN_DELTA_V, LEVEL, RATE, TIME
from polar_nav.navigation.settings.tuning import channels_of, screen_of
from polar_nav.navigation.settings.values import Settings

pytestmark = needs_numba

HZ = 100
T = np.arange(120 * HZ) / HZ
NOISE = np.repeat([1e-3, 0.02], 3)
WZ, AX = 3, 4  # columns


def screened(raw, parameters=None):
    """Return the clean samples, and the counts."""
    settings, raw = Settings(parameters), np.ascontiguousarray(raw)
    screens, channels = screen_of(settings), channels_of(settings)
    samples, kept = np.empty((len(raw), sampling.SAMPLE_COLUMNS)), np.empty(len(raw) + 1, np.int64)
    done = count = 0
    while done < len(raw):
        read, written = sampling.clean(screens, channels, raw[done:], samples[count:], kept)
        done, count = done + read, count + written
    counts = zip(sampling.FAULTS, screens[0]["faults"].tolist(), strict=True)
    return samples[:count], {cause: n for cause, n in counts if n}


def bump(start_s, length_s):
    return np.sin(np.pi * np.clip((T - start_s) / length_s, 0, 1)) ** 2 * (start_s + length_s > T)


def journey(seed=0, noise=1.0, shake=0.0):
    """Turns and changes of speed from 10 s to 90 s, and rest around them."""
    rng = np.random.default_rng(seed)
    turn = sum(0.3 * (-1) ** k * bump(10 + 20 * k, 12) for k in range(4))
    push = sum(1.5 * (-1) ** k * bump(18 + 20 * k, 10) for k in range(4))
    values = np.column_stack([0 * T, 0 * T, turn, push, 8 * turn, 9.81 + 0 * T])
    values += [2e-3, -3e-3, 1e-3, 0.05, -0.03, 0.02]
    level = (noise + shake + 0 * T)[:, None]
    return np.column_stack([T, values + level * NOISE * rng.standard_normal(values.shape)])


def rounded(raw, quanta):
    return np.column_stack([raw[:, 0], np.round(raw[:, 1:] / quanta) * quanta])


def held(raw, columns, start_s, length_s, value=None):
    span = (raw[:, 0] >= start_s) & (raw[:, 0] < start_s + length_s)
    raw[np.ix_(span, columns)] = raw[span][0, columns] if value is None else value
    return raw


def engine_stops(seed):
    """The shaking dies away in under a second, and leaves far less noise than the last digit."""
    shake = 30 * np.exp(-np.maximum(T - 95, 0) / 0.15)
    return rounded(journey(seed, 0.02, shake), 2 * NOISE)


def shaking_is_switched_off(seed):
    return rounded(journey(seed, 0.02, 30.0 * ((T > 8) & (T < 95))), 2 * NOISE)


def sent_in_copies(seed, copies):
    raw = journey(seed)
    raw[:, 1:] = raw[(np.arange(len(T)) // copies * copies).astype(int), 1:]
    return raw


def dead_band(seed):
    raw = journey(seed, shake=20 * bump(8, 84))
    raw[:, 1:4] *= np.abs(raw[:, 1:4]) > 0.01
    return raw


def simulator_falls_asleep(seed):
    raw = journey(seed, 0.1)
    return held(raw, [1, 2, 3, 4, 5, 6], 95, 30, [0, 0, 0, 0, 0, 9.81])


def filtered_noise(seed):
    noise = np.random.default_rng(seed).standard_normal((len(T), 6)) * NOISE
    raw = journey(noise=0)
    raw[:, 1:] += lfilter([0.3], [1, -0.95], noise, axis=0)
    return rounded(raw, NOISE)


def uniform_noise(seed):
    raw = journey(noise=0)
    raw[:, 1:] += np.random.default_rng(seed).uniform(-200, 200, (len(T), 6)) * NOISE
    return rounded(raw, 4 * NOISE)


def commands(seed):
    """A noiseless robot that takes a new turn rate each second, and then holds one."""
    raw = journey(noise=0)
    raw[:, WZ] = np.random.default_rng(seed).choice([-2, -0.7, 0.1, 2], 120).repeat(HZ)
    return held(raw, [WZ], 60, 60)


def uneven_and_noiseless(seed):
    return journey(noise=0)[np.random.default_rng(seed).integers(1, 4, 3900).cumsum()]


LAWFUL = {
    "noiseless": lambda seed: journey(noise=0),
    "noiseless and rounded": lambda seed: rounded(journey(noise=0), NOISE * 0.3**seed),
    "noise of many digits": lambda seed: rounded(journey(seed), NOISE / 10),
    "noise of four digits": lambda seed: rounded(journey(seed), NOISE / 4),
    "noise of one digit": lambda seed: rounded(journey(seed), NOISE),
    "noise of under a digit": lambda seed: rounded(journey(seed, 1, 30 * bump(8, 84)), 5 * NOISE),
    "each sample twice": lambda seed: sent_in_copies(seed, 2),
    "each sample 7.3 times": lambda seed: sent_in_copies(seed, 7.3),
} | {
    make.__name__: make
    for make in (
        *(engine_stops, dead_band, simulator_falls_asleep, filtered_noise, uniform_noise),
        *(commands, uneven_and_noiseless, shaking_is_switched_off),
    )
}


@pytest.mark.parametrize("name", LAWFUL)
def test_lawful_repeats_pass_untouched(name):
    for seed in range(int(os.environ.get("POLAR_NAV_FAULT_SEEDS", 5))):
        raw = LAWFUL[name](seed)
        samples, counts = screened(raw)
        assert counts == {}, seed
        assert not samples[:, LEVEL:].any()
        np.testing.assert_allclose(samples[:, :7], raw, atol=1e-12)


@pytest.mark.parametrize("name", [*CASES, "ring_laser_parked"])
def test_no_public_recording_is_taken_for_stuck_or_clipped(recordings, name):
    counts = screened(Run(recordings / name, {}).imu)[1]
    assert set(counts) <= {"imu_gap", "imu_stray"}


@pytest.mark.parametrize(
    ("name", "within_s"),
    [("noise of many digits", 0.3), ("noise of four digits", 0.4), ("each sample twice", 0.8)],
)
@pytest.mark.parametrize("value", [None, 0.0])
@pytest.mark.parametrize("start_s", [5, 36])
def test_a_frozen_imu_gives_no_samples(name, within_s, value, start_s):
    samples, counts = screened(held(LAWFUL[name](1), [1, 2, 3, 4, 5, 6], start_s, 20, value))
    t = samples[:, TIME]
    assert t[t < start_s + 20].max() < start_s + within_s
    assert t[t >= start_s + 20].min() < start_s + 20.1 and t[-1] == T[-1]
    assert counts["imu_stuck"] > 19 * HZ and "imu_clipped" not in counts


@pytest.mark.parametrize("columns", [[1], [WZ], [AX], [6], [1, 2, 3], [4, 5, 6]])
@pytest.mark.parametrize("value", [None, 0.0])
def test_what_a_stuck_channel_hides_is_covered_along_its_own_axis(columns, value):
    truth = journey()
    samples, counts = screened(held(truth.copy(), columns, 33, 30, value))
    assert set(counts) == {"imu_axis_stuck"}
    assert (samples[(T > 33.3) & (T < 63), LEVEL] == 2).all()
    assert not samples[(T < 33) | (T > 63.01), LEVEL].any()
    error = np.cumsum(samples[:, 1:7] - truth[:, 1:], axis=0) / HZ
    std = np.sqrt(np.cumsum(samples[:, HIDDEN_ANGLE:], axis=0))
    assert (np.flatnonzero(std[-1]) + 1).tolist() == columns
    assert (np.abs(error) <= 3 * std + 1e-9)[T > 33.3].all()


def test_a_channel_that_sticks_in_quiet_is_found_once_its_siblings_are_lively():
    raw = held(rounded(journey(0, 1, 1000 * bump(8, 84)), 5 * NOISE), [WZ], 0, 120, 0.005)
    levels = screened(raw)[0][:, LEVEL]
    assert not levels[T < 8].any() and levels[T > 50].all()


def spin(peak_rad_s, length_s, limit_rad_s, noise=1.0):
    truth = journey(noise=noise)
    truth[:, WZ] += peak_rad_s * bump(100, length_s)
    raw = truth.copy()
    raw[:, WZ] = np.clip(raw[:, WZ], -limit_rad_s, limit_rad_s)
    return truth, raw


@pytest.mark.parametrize(
    ("peak", "length_s", "limit"),
    [(7, 1.8, 4.36), (-7, 0.4, 4.36), (4.6, 2, 4.36), (40, 1, 35), (1, 10, 0.5), (12, 4, 4.36)],
)
@pytest.mark.parametrize("is_stated", [False, True])
def test_a_clipped_turn_gets_a_sigma_that_fits_it(peak, length_s, limit, is_stated):
    truth, raw = spin(peak, length_s, limit)
    samples, counts = screened(raw, {"imu.gyro_range": np.degrees(limit) if is_stated else None})
    assert set(counts) == {"imu_clipped"}
    lost_rad = abs((truth - raw)[:, WZ].sum()) / HZ
    assert 0.05 < lost_rad / np.sqrt(samples[:, HIDDEN_ANGLE + 2].sum()) < 2
    assert samples[100 + length_s < T, LEVEL][0] == 1 and samples[-1, LEVEL] == 0


def test_vibration_that_clips_single_samples_is_found():
    truth = journey(shake=250 * bump(20, 60))
    samples, counts = screened(np.column_stack([T, np.clip(truth[:, 1:], -19.6, 19.6)]))
    assert counts["imu_clipped"] > 0.85 * (truth[:, 6] > 19.6).sum() > 20
    lost_m_s = (truth[:, 6] - samples[:, 6]).sum() / HZ
    assert lost_m_s < 5 * np.sqrt(samples[:, HIDDEN_DELTA_V + 2].sum())


def test_a_stated_range_finds_clipping_in_noiseless_data():
    assert set(screened(spin(7, 1.8, 4.36, 0)[1], {"imu.gyro_range": 250})[1]) == {"imu_clipped"}


def test_the_hidden_variance_follows_the_mounting():
    raw, rpy_deg = spin(7, 1.8, 4.36)[1], [50, 20, -70]
    own = screened(raw)[0][:, HIDDEN_ANGLE + 2].sum()
    samples = screened(raw, {"imu.rpy_deg": rpy_deg})[0]
    mounting = Rotation.from_euler("xyz", rpy_deg, degrees=True)
    np.testing.assert_allclose(samples[:, RATE : RATE + 3], mounting.apply(raw[:, 1:4]), atol=1e-12)
    axis, covered = mounting.apply([0, 0, 1]), samples[:, HIDDEN_ANGLE:HIDDEN_DELTA_V].sum(axis=0)
    assert np.linalg.eigvalsh(np.diag(covered) - own * np.outer(axis, axis)).min() > -1e-9
    assert covered.sum() <= 3 * own
