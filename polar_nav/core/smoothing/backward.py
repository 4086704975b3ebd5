"""The Rauch-Tung-Striebel backward pass, over the links of a forward pass.

A frame switch is a link like any other, whose transition is Φ and which adds no noise.
"""

from typing import NamedTuple

import numpy as np

from polar_nav.core.algebra.jit import compiled
from polar_nav.core.algebra.matrices import accumulate, copy, weighted_sum
from polar_nav.core.algebra.rotations import quat
from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.alignment.review import HEADING_LOST_RAD
from polar_nav.core.ins.error_state import YAW
from polar_nav.core.kalman.calibration import add_mounting_error
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import Filter, remove_error
from polar_nav.core.layouts import ALIGNING
from polar_nav.core.output.solution import describe
from polar_nav.core.smoothing.links import CORRECTION, TIMES

_LINKS_AT_ONCE = 8  # so that their products stay in the processor's cache


class Smoothed(NamedTuple):
    """The smoothed error of the forward estimate, and its covariance, at the start of each link."""

    times: Array  # of its start and end; equal where there is nothing to interpolate
    corrections: Array
    errors: Array
    covariances: Array

    def first(self) -> "Smoothed":
        """Return the first link, and so the start of the second."""
        return Smoothed(*(field[:2].copy() for field in self))


def last_link(f: Filter) -> Smoothed:
    """Return the link at which the backward pass begins, where the filter knows all there is."""
    covariance = covariance_of(f)
    correction = f["correction"][None, : len(covariance)].copy()
    return Smoothed(np.zeros((1, 2)), correction, 0.0 * correction, covariance[None].copy())


def _steps_back(before: Array, transition: Array, after: Array) -> tuple[Array, Array]:
    """Return each link's gain G = P Tᵀ (P⁻)⁻¹, and the P − G T P that later data cannot reduce."""
    carried, variances = transition @ before, np.einsum("nii->ni", after)
    variances[:] = np.maximum(variances, 1e-100) * (1.0 + 1e-15)
    # Pivoting needs rows of one scale, and radians of latitude and metres differ by 1e7.
    scale = variances[:, :, None] ** -0.5
    gains = np.linalg.solve(scale * after, scale * carried).transpose(0, 2, 1)
    return gains, before - gains @ carried


def smooth_links(links: Array, following: Smoothed) -> Smoothed:
    """Smooth the links, given the smoothed one that follows them, and append that one."""
    before, transition, after = np.split(links[:, :CORRECTION], 3, axis=1)
    is_break = np.count_nonzero(transition, axis=(1, 2)) == 0
    times = np.where(is_break[:, None], links[:, TIMES, :1], links[:, TIMES, :2])
    unsmoothed = (times, links[:, CORRECTION], links[:, CORRECTION], before)
    smoothed = Smoothed(*map(np.concatenate, zip(unsmoothed, following, strict=True)))
    _, corrections, errors, covariances = smoothed
    for start in reversed(range(0, len(links), _LINKS_AT_ONCE)):
        some = slice(start, start + _LINKS_AT_ONCE)
        gains, remainders = _steps_back(before[some], transition[some], after[some])
        for k in reversed(range(start, start + len(gains))):
            gain = gains[k - start]
            errors[k] = gain.dot(errors[k + 1] + corrections[k + 1])
            covariance = remainders[k - start] + gain.dot(covariances[k + 1]).dot(gain.T)
            covariances[k] = 0.5 * (covariance + covariance.T)
    return smoothed


@compiled
def describe_smoothed(
    trace: Records,
    smoothed: Smoothed,
    filters: Records,
    models: Records,
    rows: Records,
    covariances: Array,
) -> None:
    """Rewrite forward outputs from their estimates, less the smoothed error at their time."""
    layout = filters[0]["layout"]
    covariance = np.empty((layout["size"], layout["size"]))
    for n in range(len(rows)):
        f, row = trace[n], rows[n]
        k = f["link"]
        start_t, end_t = smoothed.times[k, 0], smoothed.times[k, 1]
        if end_t == start_t:
            continue
        share = (f["t"] - start_t) / (end_t - start_t)
        error = np.zeros(len(covariance))
        accumulate(error, 1.0 - share, smoothed.errors[k])
        accumulate(error, share, smoothed.errors[k + 1])
        accumulate(error, share, smoothed.corrections[k + 1])
        remove_error(f, layout, error)
        start, end = smoothed.covariances[k], smoothed.covariances[k + 1]
        weighted_sum(1.0 - share, start, share, end, covariance)
        add_mounting_error(covariance, layout, quat(f["quat_nb"]))
        if len(covariances) > 0:
            copy(covariance, covariances[n])
        status = ALIGNING if covariance[YAW, YAW] > HEADING_LOST_RAD**2 else row["status"]
        describe(
            row, f, covariance, models[0], status, (row["qw"], row["qx"], row["qy"], row["qz"])
        )
