"""The inner loop: samples and readings in time order, until something calls for a decision.

Routine work stays in here. Starting, weighing hypotheses, recovering and switching frames are rare,
and are left to the caller, which then resumes the loop. All state is in the arrays, so the result
does not depend on where the loop was stopped.
"""

import math

from polar_nav.core.aiding.gnss_position import is_new_claim
from polar_nav.core.aiding.parts.fusion import ACCEPTED, UNUSED
from polar_nav.core.aiding.parts.reading import SOURCE, STAMP, VALUE, VARIANCE
from polar_nav.core.algebra.jit import compiled, inlined, kernel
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
from polar_nav.core.alignment.gaussian_sum import output_covariance
from polar_nav.core.alignment.review import HEADING_LOST_RAD
from polar_nav.core.banks import apply_assumptions, fuse_reading, hold_unexcited, step_covariances
from polar_nav.core.engine_state import SUBFILTER, Engine, has_fixes, index_of
from polar_nav.core.imu.excitation import follow_excitation
from polar_nav.core.imu.levelling import follow_vertical
from polar_nav.core.imu.motion import take_sample
from polar_nav.core.imu.sampling import FORCE, IS_DUE, LEVEL, LONGEST_STEP_S, RATE, TIME
from polar_nav.core.ins.error_state import PAPER_STATES, PHI, VEL, YAW
from polar_nav.core.ins.frame_choice import wanted_frame
from polar_nav.core.ins.frames import place_in_ecef
from polar_nav.core.ins.strapdown import Interval, increments, step
from polar_nav.core.integrity.channel_state import is_stuck_fix, note_faults, note_value
from polar_nav.core.integrity.separation import note_separation
from polar_nav.core.kalman.calibration import DELAY, sensor_errors
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.history import remember
from polar_nav.core.kalman.innovations import curvature_error, mean_ratio
from polar_nav.core.kalman.observability.consider import CONSIDER_STEP_S
from polar_nav.core.kalman.state import (
    Filter,
    copy_estimate,
    navigation,
    remove_error,
    store_navigation,
)
from polar_nav.core.layouts import ALIGNING, COASTING, FIX, NAVIGATING
from polar_nav.core.model import Model
from polar_nav.core.output.solution import describe

# Why the loop stopped.
DONE, START, REVIEW, SWITCH, LOST, NEW_CLAIM, NEW_SOURCE, SUPERVISE, IDLE = range(9)

# The error dynamics hardly change within this. It is odd so that round stamps never tie with it.
COVARIANCE_STEP_S = 0.2487
_STEADY_TURN_SHARE = 0.4  # of that, since there the transition errs the same way at every step
TILT_LOST_RAD = math.radians(30.0)  # too large for a linear filter
_KNOWN_SPEED_M_S = 100.0
_FASTEST_M_S = 15e3
_RADIUS_RANGE_M = (5e6, 8e6)


@inlined
def _integrate(f: Filter, interval: Interval, t: float, rate: Vec, force: Vec) -> None:
    gyro_error, accel_error = sensor_errors(f, interval)
    angle, delta_v = increments(interval, gyro_error, accel_error)
    nav, delta_v_n = step(f["frame"], navigation(f), interval.dt, angle, delta_v)
    store_navigation(f, nav)
    store(f["epoch"]["delta_v"], add(vec(f["epoch"]["delta_v"]), delta_v_n))
    store(f["epoch"]["delta_angle"], add(vec(f["epoch"]["delta_angle"]), angle))
    store(f["rate"], rate)
    store(f["force"], force)
    f["t"] = t


@kernel
def _needs_supervising(engine: Engine) -> bool:
    return engine["verdicts"][0] + engine["verdicts"][1] + engine["integrity"]["newly_excluded"] > 0


@kernel
def _take_reading(
    engine: Engine, filters: Records, model: Model, row: Array, innovation: Record
) -> bool:
    """Fuse a reading, and return whether that calls for a review."""
    source, primary, integrity = int(row[SOURCE]), filters[0], engine["integrity"]
    step_s, is_fix = float(row[STAMP] - engine["noted_t"][source]), model["kind"][source] == FIX
    if step_s != 0.0:  # else it is being fused again
        engine["noted_t"][source] = row[STAMP]
        note_value(integrity, source, load(row, VALUE))
    stands, std_m = engine["standstill"]["stands"] > 0, math.sqrt(row[VARIANCE])
    if is_fix and is_stuck_fix(integrity, primary, source, stands, step_s, std_m):
        return True
    innovation["accepted"] = outcome = fuse_reading(engine, filters, model, row, innovation)
    if not is_fix or outcome != ACCEPTED:
        return outcome != ACCEPTED or _needs_supervising(engine)
    engine["fix_t"], engine["fix_variance_m2"][source] = row[STAMP], row[VARIANCE]
    statistics, channel = primary["statistics"], 2 * source
    return (
        _needs_supervising(engine)
        or engine["needs_review"][source] > 0
        or covariance_of(primary)[YAW, YAW] > HEADING_LOST_RAD**2
        or statistics["misses"][channel + 1] > 0
        or curvature_error(innovation["residual"][0], innovation["residual"][1]) > std_m
        or max(mean_ratio(statistics, channel), mean_ratio(statistics, channel + 1)) > 1.0
    )


@kernel
def _is_sane(f: Filter) -> bool:
    if not norm(vec(f["velocity"])) < _FASTEST_M_S:
        return False
    radius_m = norm(place_in_ecef(f["frame"], vec(f["position"]))[0])
    return _RADIUS_RANGE_M[0] < radius_m < _RADIUS_RANGE_M[1] and covariance_of(f)[PHI, PHI] < 1e30


@kernel
def _housekeep(engine: Engine, filters: Records, model: Model, links: Array) -> int:
    """Do what is due at each covariance step that is not cut short by a reading."""
    t = float(engine["motion"]["t"])
    dt, engine["checked_t"] = min(t - engine["checked_t"], 2.0 * LONGEST_STEP_S), t
    step_covariances(engine, filters, model, links)
    for number in range(engine["count"] + engine["subfilter_count"]):
        if not _is_sane(filters[index_of(engine, number)]):
            if number < engine["count"]:
                return LOST
            engine["subfilter_count"], engine["fork_t"] = 0, -math.inf
            break
    primary = filters[0]
    apply_assumptions(engine, filters, model, dt)
    if not 0.0 <= t - engine["considered_t"] < CONSIDER_STEP_S:
        engine["considered_t"] = t
        hold_unexcited(engine, filters, model)
    subfilter = filters[SUBFILTER : SUBFILTER + engine["subfilter_count"]]
    note_separation(engine["integrity"], primary, subfilter, has_fixes(engine, model))
    note_faults(engine["integrity"], model, primary)
    if _needs_supervising(engine) or t >= min(engine["fork_t"], engine["checkpoint_t"]):
        return SUPERVISE
    up_ecef = place_in_ecef(primary["frame"], vec(primary["position"]))[1][2]
    wanted = wanted_frame(model, engine["frame_mode"], primary["frame"], up_ecef)
    return SWITCH if wanted != primary["frame"] or primary["t"] >= engine["switch_t"] else DONE


@kernel
def has_solution(engine: Engine, primary: Filter) -> bool:
    """After one fix, an aircraft's position would be hundreds of metres off by the next."""
    return engine["count"] > 0 and (
        primary["t"] >= engine["quiet_until_t"]
        or covariance_of(primary)[VEL, VEL] < _KNOWN_SPEED_M_S**2
    )


@kernel
def status_of(engine: Engine, model: Model) -> int:
    if not engine["is_aligned"]:
        return ALIGNING
    return NAVIGATING if has_fixes(engine, model) else COASTING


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
    links: Array,
    trace: Records,
) -> int:
    """Go on from the cursor to the end of the samples, and return why the loop stopped.

    The first, third and fourth arrays hold one record each. While `rows` has room, each
    output fills an element of it, and of `covariances` and `trace` unless they are empty. After
    REVIEW the reading in question is the one before the cursor; after any other stop it
    is the one at the cursor.
    """
    engine, model, cursor, primary = engines[0], models[0], cursors[0], filters[0]
    is_mean = model["is_mean"] != 0
    for i in range(cursor["sample"], len(samples)):
        sample = samples[i]
        t = float(sample[TIME])
        if not engine["sample_is_open"]:
            rate, force = load(sample, RATE), load(sample, FORCE)
            interval = take_sample(engine["motion"], is_mean, sample)
            if engine["count"] > 0:
                _integrate(primary, interval, t, rate, force)
                if primary["layout"]["size"] > PAPER_STATES or primary["value"][DELAY] != 0.0:
                    remember(engine["history"], interval)
            else:
                engine["idle_s"] += interval.dt
                follow_vertical(engine["levelling"], t, interval)
                turn = from_rotation_vector(increments(interval, ZERO, ZERO)[0])
                store_quat(engine["turned"], compose(quat(engine["turned"]), turn))
        cursor["sample"], engine["sample_is_open"] = i, 1
        if engine["starts_unaided"]:
            return START
        if engine["idle_s"] > engine["longest_idle_s"]:
            return IDLE

        while cursor["reading"] < len(readings) and readings[cursor["reading"], STAMP] <= t:
            row, innovation = readings[cursor["reading"]], innovations[cursor["reading"]]
            source = int(row[SOURCE])
            innovation["t"], innovation["kind"], innovation["accepted"] = row[STAMP], source, UNUSED
            is_fix = model["kind"][source] == FIX
            if engine["count"] == 0:
                if is_fix:
                    return START
                cursor["reading"] += 1
                continue
            step_covariances(engine, filters, model, links)
            if not primary["layout"]["in_use"][source]:
                return NEW_SOURCE
            if is_fix and covariance_of(primary)[PHI, PHI] > TILT_LOST_RAD**2:
                return LOST
            if is_fix and is_new_claim(row[VARIANCE], engine["fix_variance_m2"][source]):
                return NEW_CLAIM
            cursor["reading"] += 1
            if _take_reading(engine, filters, model, row, innovation):
                return REVIEW

        if engine["count"] > 0:
            follow_excitation(
                engine["excitation"], engine["motion"], model, engine["learning"]["scale"]
            )
        # A reading has stepped the covariances anyway, so what is nearly due falls in with it.
        due_s = (0.7 if primary["epoch"]["t"] == t else 1.0) * COVARIANCE_STEP_S
        if primary["level_force"]["significance"] > 0.0 and not engine["excitation"]["exciting"]:
            due_s *= _STEADY_TURN_SHARE
        if engine["count"] > 0 and t - engine["checked_t"] >= due_s:
            stop = _housekeep(engine, filters, model, links)
            if stop != DONE:
                return stop

        n = cursor["row"]
        is_wanted = sample[IS_DUE] and i >= cursor["first_unpublished"] and n < len(rows)
        if is_wanted and has_solution(engine, primary):
            covariance, output = output_covariance(engine, filters), engine["output"]
            copy_estimate(primary, output)
            if primary["layout"]["size"] > PAPER_STATES:
                remove_error(output, primary["layout"], primary["conditioned"]["error"])
            status, last = status_of(engine, model), quat(cursor["last_quat_eb"])
            quat_eb = describe(rows[n], output, covariance, model, status, last)
            store_quat(cursor["last_quat_eb"], quat_eb)
            rows[n]["fix_age"] = t - engine["fix_t"]
            rows[n]["aided_by"] = engine["integrity"]["aided_by"]
            is_warned = engine["integrity"]["is_faulty"] or t < engine["warned_until_t"]
            rows[n]["level"] = max(int(sample[LEVEL]), int(status != NAVIGATING or is_warned))
            if len(covariances) > 0:
                copy(covariance, covariances[n])
            if len(trace) > 0:
                copy_estimate(primary, trace[n])
            cursor["row"] = n + 1
        engine["sample_is_open"] = 0
    cursor["sample"] = len(samples)
    return DONE
