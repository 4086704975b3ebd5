"""The inner loop: samples and readings in time order, until something calls for a decision.

Routine work stays in here. Starting, weighing hypotheses, recovering and switching frames are rare,
and are left to the caller, which then resumes the loop. All state is in the arrays, so the result
does not depend on where the loop was stopped.
"""

import math

import numpy as np

from polar_nav.core.aiding.car import constrain_car
from polar_nav.core.aiding.reading import KIND, STAMP, VARIANCE, reading_at
from polar_nav.core.aiding.sources import ACCEPTED, REJECTED, UNUSED, fuse
from polar_nav.core.aiding.wander import is_outgrown
from polar_nav.core.algebra.jit import compiled, kernel
from polar_nav.core.algebra.matrices import copy
from polar_nav.core.algebra.rotations import compose, from_rotation_vector, quat, store_quat
from polar_nav.core.algebra.vectors import (
    ZERO,
    Array,
    Record,
    Records,
    Vec,
    add,
    load,
    norm,
    store,
    vec,
)
from polar_nav.core.alignment.gaussian_sum import keep_to_sector, present_covariance
from polar_nav.core.alignment.propagation import follow_leader
from polar_nav.core.imu.levelling import LEVELLING, follow_vertical
from polar_nav.core.imu.motion import MOTION, forget_gaps, take_sample
from polar_nav.core.imu.sampling import FORCE, IS_DUE, RATE, TIME
from polar_nav.core.ins.frame_choice import wanted_frame
from polar_nav.core.ins.frames import place_in_ecef
from polar_nav.core.ins.strapdown import Interval, increments, step
from polar_nav.core.ins.view import view_of
from polar_nav.core.kalman.links import close_link, open_link
from polar_nav.core.kalman.prediction import predict
from polar_nav.core.kalman.state import ALTITUDE, PHI, VEL, YAW, navigation, store_navigation
from polar_nav.core.kalman.update import LEAN_LIMIT, feed_back, no_error
from polar_nav.core.output.layouts import ALIGNING, COASTING, FIX, NAVIGATING
from polar_nav.core.output.solution import describe

# Why the loop stopped.
DONE, START, REVIEW, SWITCH, LOST, BETTER_FIX = range(6)

# Just under 0.1 s, so that stamps on a round grid never tie with it.
COVARIANCE_STEP_S = 0.0987
# Past these, the errors are too large for one linear filter.
HEADING_LOST_RAD = math.radians(30.0)
TILT_LOST_RAD = math.radians(30.0)
_KNOWN_SPEED_M_S = 100.0
_FASTEST_M_S = 15e3
_RADIUS_RANGE_M = (5e6, 8e6)

ENGINE = np.dtype(
    [
        ("count", "i8"),  # of filters: none yet, one, or a bank with its leader first
        ("is_aligned", "i8"),
        ("starts_unaided", "i8"),  # whether the first sample starts the filter, with no fix
        ("sample_is_open", "i8"),  # integrated, but its readings and output are still to come
        ("frame_mode", "i8"),
        ("switch_t", "f8"),
        ("fix_t", "f8"),  # of the last accepted fix
        ("fix_variance_m2", "f8"),
        ("checked_t", "f8"),
        ("quiet_until_t", "f8"),  # outputs wait this long for a first idea of the velocity
        ("fix_step_s", "f8"),  # between the last two fixes
        # The time and the body's rotation from the first sample until a filter starts.
        ("idle_s", "f8"),
        ("turned", "f8", 4),
        ("levelling", LEVELLING),
        ("motion", MOTION),
    ]
)

CURSOR = np.dtype(
    [
        ("sample", "i8"),
        ("reading", "i8"),
        ("row", "i8"),
        ("first_unpublished", "i8"),  # samples before this one are being replayed
        ("last_quat_eb", "f8", 4),
    ]
)


@kernel
def _integrate(f: Record, interval: Interval, t: float, rate: Vec, force: Vec) -> None:
    angle, push = increments(interval, vec(f["gyro_bias"]), vec(f["accel_bias"]))
    nav, push_n = step(f["frame"], navigation(f), interval.dt, angle, push)
    store_navigation(f, nav)
    store(f["push"], add(vec(f["push"]), push_n))
    store(f["rate"], rate)
    store(f["force"], force)
    f["t"] = t


@kernel
def step_covariances(engine: Record, filters: Records, model: Record, links: Records) -> None:
    """Bring every filter's covariance up to the present."""
    if filters[0]["t"] == filters[0]["anchor_t"]:
        return
    motion = engine["motion"]
    if engine["count"] > 1:
        follow_leader(filters, engine["count"])
    for k in range(engine["count"]):
        f = filters[k]
        if engine["count"] == 1:
            open_link(links, f)
        transition = predict(f, model, motion)
        if engine["count"] == 1:
            close_link(links, f, transition)
        else:
            keep_to_sector(f, motion)
    forget_gaps(motion)


@kernel
def _fuse_reading(
    engine: Record, filters: Records, model: Record, row: Array, innovation: Record
) -> bool:
    """Fuse a reading into every filter, and return whether that calls for a review."""
    kind, leader = int(row[KIND]), filters[0]
    reading = reading_at(row, float(leader["t"]))
    outcome = UNUSED
    for k in range(engine["count"] - 1, -1, -1):  # the leader goes last, and leaves its innovation
        fared = fuse(filters[k], model, kind, reading, float(engine["fix_variance_m2"]), innovation)
        outcome = max(outcome, fared)
    innovation["accepted"] = outcome
    if kind != FIX:
        return outcome != ACCEPTED or engine["count"] > 1
    if outcome == REJECTED:
        return True
    engine["fix_step_s"] = min(row[STAMP] - engine["fix_t"], model["fix_timeout"])
    engine["fix_t"], engine["fix_variance_m2"] = row[STAMP], row[VARIANCE]
    heading_is_lost = leader["P"][YAW, YAW] > HEADING_LOST_RAD**2
    is_strained = leader["misses"][ALTITUDE] > 0 or norm(vec(leader["lean"])) > LEAN_LIMIT
    return engine["count"] > 1 or heading_is_lost or is_strained


@kernel
def _is_sane(f: Record) -> bool:
    if not norm(vec(f["velocity"])) < _FASTEST_M_S:
        return False
    radius_m = norm(place_in_ecef(f["frame"], vec(f["position"]))[0])
    return _RADIUS_RANGE_M[0] < radius_m < _RADIUS_RANGE_M[1] and f["P"][PHI, PHI] < 1e30


@kernel
def _housekeep(engine: Record, filters: Records, model: Record, links: Records) -> int:
    """Do what is due ten times a second."""
    step_covariances(engine, filters, model, links)
    for k in range(engine["count"]):
        f = filters[k]
        if not _is_sane(f):
            return LOST
        if model["is_car"]:
            error = no_error()
            constrain_car(f, error, model, engine["motion"], view_of(f))
            feed_back(f, error)
    leader = filters[0]
    up_ecef = place_in_ecef(leader["frame"], vec(leader["position"]))[1][2]
    wanted = wanted_frame(model, engine["frame_mode"], leader["frame"], up_ecef)
    return SWITCH if wanted != leader["frame"] or leader["t"] >= engine["switch_t"] else DONE


@kernel
def has_solution(engine: Record, leader: Record) -> bool:
    """After one fix, an aircraft's position would be hundreds of metres off by the next."""
    knows_speed = leader["P"][VEL, VEL] < _KNOWN_SPEED_M_S**2
    return engine["count"] > 0 and (knows_speed or leader["t"] >= engine["quiet_until_t"])


@kernel
def status_of(engine: Record, model: Record) -> int:
    if not engine["is_aligned"]:
        return ALIGNING
    fix_age_s = engine["motion"]["t"] - engine["fix_t"]
    return COASTING if fix_age_s > model["fix_timeout"] else NAVIGATING


@compiled
def run(
    engines: Records,
    filters: Records,
    models: Records,
    cursors: Records,
    samples: Array,
    readings: Array,
    innovations: Records,
    rows: Records,
    covariances: Array,
    links: Records,
    trace: Records,
) -> int:
    """Go on from the cursor to the end of the samples, and return why the loop stopped.

    The first, third and fourth arrays hold one record each. While `rows` has room, each
    output fills an element of it, and of `covariances` and `trace` unless they are empty. After
    REVIEW the reading in question is the one before the cursor; after START, LOST or BETTER_FIX it
    is the one at the cursor.
    """
    engine, model, cursor, leader = engines[0], models[0], cursors[0], filters[0]
    is_mean = model["is_mean"] != 0
    for i in range(cursor["sample"], len(samples)):
        sample = samples[i]
        t = float(sample[TIME])
        if not engine["sample_is_open"]:
            rate, force = load(sample, RATE), load(sample, FORCE)
            interval = take_sample(engine["motion"], is_mean, sample)
            if engine["count"] > 0:
                _integrate(leader, interval, t, rate, force)
            else:
                engine["idle_s"] += interval.dt
                follow_vertical(engine["levelling"], t, interval)
                turn = from_rotation_vector(increments(interval, ZERO, ZERO)[0])
                store_quat(engine["turned"], compose(quat(engine["turned"]), turn))
        cursor["sample"], engine["sample_is_open"] = i, 1
        if engine["starts_unaided"]:
            return START

        while cursor["reading"] < len(readings) and readings[cursor["reading"], STAMP] <= t:
            row, innovation = readings[cursor["reading"]], innovations[cursor["reading"]]
            innovation["t"], innovation["kind"] = row[STAMP], int(row[KIND])
            innovation["accepted"] = UNUSED
            if engine["count"] == 0:
                if row[KIND] == FIX:
                    return START
                cursor["reading"] += 1
                continue
            step_covariances(engine, filters, model, links)
            if row[KIND] == FIX and leader["P"][PHI, PHI] > TILT_LOST_RAD**2:
                return LOST
            if row[KIND] == FIX and is_outgrown(leader, row[VARIANCE], row[VARIANCE + 1]):
                return BETTER_FIX
            cursor["reading"] += 1
            if _fuse_reading(engine, filters, model, row, innovation):
                return REVIEW

        if engine["count"] > 0 and t - engine["checked_t"] >= COVARIANCE_STEP_S:
            engine["checked_t"] = t
            stop = _housekeep(engine, filters, model, links)
            if stop != DONE:
                return stop

        n = cursor["row"]
        is_wanted = sample[IS_DUE] and i >= cursor["first_unpublished"] and n < len(rows)
        if is_wanted and has_solution(engine, leader):
            covariance = present_covariance(filters, engine["count"])
            status, last = status_of(engine, model), quat(cursor["last_quat_eb"])
            quat_eb = describe(rows[n], leader, covariance, model, status, last)
            store_quat(cursor["last_quat_eb"], quat_eb)
            if len(covariances) > 0:
                copy(covariance, covariances[n])
            if len(trace) > 0:
                trace[n] = leader
            cursor["row"] = n + 1
        engine["sample_is_open"] = 0
    cursor["sample"] = len(samples)
    return DONE
