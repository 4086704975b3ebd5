"""Do one thing to every running filter: step it, fuse a reading, or apply the assumptions."""

import math

import numpy as np

from polar_nav.core.aiding.parts.fusion import ACCEPTED, UNUSED, Update
from polar_nav.core.aiding.parts.reading import MORE, SOURCE, STAMP, VALUE, VARIANCE, Reading
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import inner
from polar_nav.core.algebra.vectors import Array, Record, Records, load, store
from polar_nav.core.alignment.gaussian_sum import keep_to_sector
from polar_nav.core.alignment.propagation import follow, increments_of
from polar_nav.core.alignment.review import UNEVEN, UNINFORMED_STD_RAD, review
from polar_nav.core.dispatch import CONSTRAINING, constrain, fuse, propagate
from polar_nav.core.engine_state import SUBFILTER, Engine, dead_reckons, has_fixes, index_of, learns
from polar_nav.core.imu.motion import forget_gaps
from polar_nav.core.ins.earth import EARTH_RATE_RAD_S
from polar_nav.core.integrity.channel_state import is_admitted, judge
from polar_nav.core.integrity.standstill import watch_standstill
from polar_nav.core.kalman.blocks import FIRST_ASSUMPTION, SLOTS_PER_SOURCE
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.noise import cautious_scale, predict_derivatives
from polar_nav.core.kalman.observability.carry import feed_back
from polar_nav.core.kalman.observability.consider import mark_considered, unlearn, widen_delay
from polar_nav.core.kalman.observability.second_order import end_dead_reckoning
from polar_nav.core.kalman.prediction import begin_step, finish_step, linearize
from polar_nav.core.kalman.state import HYPOTHESIS_STD_RAD, Filter, view_of
from polar_nav.core.layouts import EARTH_VELOCITY, MOST_SOURCES, PLACE
from polar_nav.core.model import Model
from polar_nav.core.smoothing.links import close_link, open_link

_NO_RESIDUAL = (math.nan, math.nan, math.nan)


@kernel
def step_filter(engine: Engine, f: Filter, model: Model, which: int, transition: Array) -> None:
    """Step P from the epoch to the present. Unless it is empty, `transition` is filled in."""
    motion, learning = engine["motion"], engine["learning"]
    noise_scale, least_gain = (float(learning["scale"][0]), float(learning["scale"][1])), 0.0
    if which >= SUBFILTER:  # it must not be the one at fault when a source fails its test
        noise_scale = cautious_scale(learning, 0), cautious_scale(learning, 1)
        least_gain = 0.0 if has_fixes(engine, model) else 1.0
    step = begin_step(f, model, motion, noise_scale, least_gain)
    for source in range(MOST_SOURCES):
        if f["layout"]["in_use"][source]:
            propagate(int(model["kind"][source]), (f, source * SLOTS_PER_SOURCE, model, step))
    columns = linearize(f, step, motion, engine["excitation"], dead_reckons(engine, model, which))
    kept = finish_step(f, step, columns, transition)
    if learns(engine, which):
        predict_derivatives(learning, step, columns, kept)


@kernel
def step_covariances(engine: Engine, filters: Records, model: Model, links: Array) -> None:
    """Bring every filter's covariance up to the present."""
    primary, total = filters[0], engine["count"] + engine["subfilter_count"]
    dt = float(primary["t"] - primary["epoch"]["t"])
    if dt == 0.0:
        return
    if total > 1:
        increments = increments_of(primary)
        for number in range(1, total):
            follow(filters[index_of(engine, number)], primary, increments)
    for number in range(total):
        k = index_of(engine, number)
        f, kept = filters[k], links if k == 0 and engine["count"] == 1 else links[:0]
        step_filter(engine, f, model, k, open_link(kept, f))
        close_link(kept, f)
        if (engine["count"] if k < SUBFILTER else engine["subfilter_count"]) > 1:
            keep_to_sector(f, engine["motion"], dt)
    forget_gaps(engine["motion"])


@kernel
def _judge(engine: Engine, filters: Records, model: Model, source: int) -> None:
    subfilter = filters[SUBFILTER : SUBFILTER + engine["subfilter_count"]]
    for channel in range(2 * source, 2 * source + 2):
        judge(engine["integrity"], model, filters[: engine["count"]], subfilter, channel)


@kernel
def fuse_reading(
    engine: Engine, filters: Records, model: Model, row: Array, innovation: Record
) -> int:
    """Fuse a reading into every filter, and return how it fared in the solution's."""
    source, lag = int(row[SOURCE]), float(filters[0]["t"] - row[STAMP])
    reading = Reading(lag, load(row, VALUE), load(row, VARIANCE), row[MORE:], innovation)
    size, at = int(filters[0]["layout"]["size"]), source * SLOTS_PER_SOURCE
    outcome, informs_subfilter, holds = UNUSED, False, model["holds"][source]
    # In steady motion a receiver shows heading only by the earth's rate. With gyros that cannot
    # sense that, the likelihoods differ by chance alone, which would add up to a false choice.
    is_blind = PLACE <= holds <= EARTH_VELOCITY and engine["excitation"]["changing"] == 0
    is_blind &= model["gyro_bias_variance"] > EARTH_RATE_RAD_S**2
    idle, log_likelihood = 0, 0.0  # the hypotheses that leave the reading unused, as bits
    store(innovation["residual"], _NO_RESIDUAL)
    store(innovation["std"], _NO_RESIDUAL)
    for number in range(engine["count"] + engine["subfilter_count"] - 1, -1, -1):
        k = index_of(engine, number)
        f, reckons = filters[k], dead_reckons(engine, model, k)
        if reckons and holds == PLACE:
            if is_admitted(engine["integrity"], 2 * source):  # once, and not at each refusal
                end_dead_reckoning(f)
            reckons = False
        u = Update(
            f, model, engine, k, source, at, reckons, covariance_of(f), (0, size), np.zeros(size)
        )
        log_weight = float(f["hypothesis"]["log_weight"])
        fared = fuse(int(model["kind"][source]), (u, view_of(f), reading))
        if fared == ACCEPTED and is_blind:
            f["hypothesis"]["log_weight"] = log_weight
        if fared == ACCEPTED or inner(u.error, u.error) > 0.0:
            feed_back(u.f, u.error, reckons)
        if k < SUBFILTER:
            outcome, idle = max(outcome, fared), idle | int(fared == UNUSED) << k
            if fared != UNUSED:
                log_likelihood = float(f["hypothesis"]["log_weight"]) - log_weight
        else:
            informs_subfilter |= fared == ACCEPTED
    for k in range(engine["count"]):  # else one that has given a source up would gain by that
        filters[k]["hypothesis"]["log_weight"] += log_likelihood * (idle >> k & 1)
    _judge(engine, filters, model, source)
    if engine["count"] > 1 and outcome == ACCEPTED:
        engine["verdicts"][0] = review(filters[:SUBFILTER])
        if engine["motion"]["hidden_yaw"] - engine["hidden_yaw_rad2"] > HYPOTHESIS_STD_RAD**2:
            engine["verdicts"][0] = UNEVEN  # a turn that the gyros missed voids the weights
    if engine["subfilter_count"] > 1 and informs_subfilter:
        engine["verdicts"][1] = review(filters[SUBFILTER:])
    return outcome


@kernel
def apply_assumptions(engine: Engine, filters: Records, model: Model, dt: float) -> None:
    """Fuse what is assumed of the last `dt` seconds."""
    watch_standstill(engine["standstill"], filters[0], model, engine["motion"], dt)
    size = int(filters[0]["layout"]["size"])
    for source in range(FIRST_ASSUMPTION, MOST_SOURCES):
        if filters[0]["layout"]["in_use"][source] and source in CONSTRAINING:
            for number in range(engine["count"] + engine["subfilter_count"]):
                k = index_of(engine, number)
                f, reckons, error = filters[k], dead_reckons(engine, model, k), np.zeros(size)
                u = Update(
                    f, model, engine, k, source, 0, reckons, covariance_of(f), (0, size), error
                )
                constrain(source, (u, view_of(u.f), dt))
                if inner(u.error, u.error) > 0.0:
                    feed_back(u.f, u.error, u.reckons)
            _judge(engine, filters, model, source)


@kernel
def hold_unexcited(engine: Engine, filters: Records, model: Model) -> None:
    for number in range(engine["count"] + engine["subfilter_count"]):
        k = index_of(engine, number)
        f, reckons = filters[k], dead_reckons(engine, model, k)
        feed_back(f, unlearn(f, engine["excitation"]["exciting"]), reckons)
        widen_delay(f, engine["excitation"]["exciting"], UNINFORMED_STD_RAD)
        mark_considered(f)
