"""Do one thing to every running filter: step it, fuse a reading, or apply the assumptions."""

import math

import numpy as np

from polar_nav.core.aiding.dispatch import CONSTRAINING_KINDS, constrain, fuse
from polar_nav.core.aiding.parts.reading import COVARIANCE, KIND, STAMP, VALUE, VARIANCE, Reading
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import inner
from polar_nav.core.algebra.vectors import Array, Record, Records, load, store
from polar_nav.core.alignment.gaussian_sum import HYPOTHESIS_STD_RAD, keep_to_sector
from polar_nav.core.alignment.propagation import follow, increments_of
from polar_nav.core.alignment.review import UNEVEN, review
from polar_nav.core.engine_state import SUBFILTER, Engine, index_of, learns
from polar_nav.core.imu.motion import forget_gaps
from polar_nav.core.ins.view import view_of
from polar_nav.core.integrity.life import judge
from polar_nav.core.integrity.standstill import watch_standstill
from polar_nav.core.kalman.model import Model
from polar_nav.core.kalman.prediction import predict
from polar_nav.core.kalman.state import covariance_of
from polar_nav.core.kalman.update import ACCEPTED, UNUSED, Update, feed_back
from polar_nav.core.smoothing.links import close_link, open_link

_NO_RESIDUAL = (math.nan, math.nan, math.nan)


@kernel
def step_covariances(engine: Engine, filters: Records, model: Model, links: Array) -> None:
    """Bring every filter's covariance up to the present."""
    leader, motion, total = (
        filters[0],
        engine["motion"],
        engine["count"] + engine["subfilter_count"],
    )
    if leader["t"] == leader["anchor_t"]:
        return
    if total > 1:
        increments = increments_of(leader)
        for number in range(1, total):
            follow(filters[index_of(engine, number)], leader, increments)
    for number in range(total):
        k = index_of(engine, number)
        f, kept = filters[k], links if k == 0 and engine["count"] == 1 else links[:0]
        predict(f, model, motion, engine["learning"], learns(engine, k), open_link(kept, f))
        close_link(kept, f)
        if (engine["count"] if k < SUBFILTER else engine["subfilter_count"]) > 1:
            keep_to_sector(f, motion)
    forget_gaps(motion)


@kernel
def _judge_kind(engine: Engine, filters: Records, kind: int) -> None:
    subfilter = filters[SUBFILTER : SUBFILTER + engine["subfilter_count"]]
    for part in range(2):
        judge(engine["integrity"], filters[: engine["count"]], subfilter, 2 * kind + part)


@kernel
def fuse_reading(
    engine: Engine, filters: Records, model: Model, row: Array, innovation: Record
) -> int:
    """Fuse a reading into every filter, and return how it fared in the solution's."""
    kind, leader = int(row[KIND]), filters[0]
    lag, covariance = float(leader["t"] - row[STAMP]), float(row[COVARIANCE])
    reading = Reading(lag, load(row, VALUE), load(row, VARIANCE), covariance, innovation)
    outcome, informs_subfilter = UNUSED, False
    # The leader goes last, and leaves its innovation.
    for number in range(engine["count"] + engine["subfilter_count"] - 1, -1, -1):
        store(innovation["residual"], _NO_RESIDUAL)
        store(innovation["std"], _NO_RESIDUAL)
        k = index_of(engine, number)
        f = filters[k]
        u = Update(f, model, engine, k, covariance_of(f), np.zeros(f["layout"]["size"]))
        fared = fuse(kind, u, view_of(f), reading)
        if fared == ACCEPTED:
            feed_back(u)
        if k < SUBFILTER:
            outcome = max(outcome, fared)
        else:
            informs_subfilter |= fared == ACCEPTED
    _judge_kind(engine, filters, kind)
    if engine["count"] > 1 and outcome == ACCEPTED:
        engine["verdicts"][0] = review(filters[:SUBFILTER])
        if engine["motion"]["hidden_yaw"] - engine["hidden_yaw_rad2"] > HYPOTHESIS_STD_RAD**2:
            engine["verdicts"][0] = UNEVEN  # a turn that the gyros missed voids the weights
    if engine["subfilter_count"] > 1 and informs_subfilter:
        engine["verdicts"][1] = review(filters[SUBFILTER:])
    return outcome


@kernel
def apply_assumptions(engine: Engine, filters: Records, model: Model) -> None:
    watch_standstill(engine["standstill"], filters[0], engine["motion"])
    for kind in CONSTRAINING_KINDS:
        if kind >= 0 and filters[0]["layout"]["in_use"][kind]:
            for number in range(engine["count"] + engine["subfilter_count"]):
                k = index_of(engine, number)
                f = filters[k]
                u = Update(f, model, engine, k, covariance_of(f), np.zeros(f["layout"]["size"]))
                constrain(kind, u, view_of(f), engine["motion"])
                if inner(u.error, u.error) > 0.0:
                    feed_back(u)
            _judge_kind(engine, filters, kind)
