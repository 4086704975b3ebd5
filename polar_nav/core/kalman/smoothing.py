"""The Rauch-Tung-Striebel backward pass, over a journal of links.

A frame switch is a link like any other, whose transition is Φ and which adds no noise.
"""

import numpy as np

from polar_nav.core.aiding.wander import add_wander
from polar_nav.core.algebra.jit import compiled
from polar_nav.core.algebra.matrices import STATES, accumulate, weighted_sum
from polar_nav.core.algebra.vectors import Array, Record, Records
from polar_nav.core.engine import HEADING_LOST_RAD
from polar_nav.core.kalman.state import YAW, remove_error
from polar_nav.core.output.layouts import ALIGNING
from polar_nav.core.output.solution import describe

# The smoothed error of the forward estimate, and its covariance, at both ends of a link.
SMOOTHED = np.dtype(
    [
        ("start_t", "f8"),
        ("end_t", "f8"),  # equal to start_t where there is nothing to interpolate
        ("correction", "f8", STATES),
        ("start_error", "f8", STATES),
        ("end_error", "f8", STATES),
        ("start_covariance", "f8", (STATES, STATES)),
        ("end_covariance", "f8", (STATES, STATES)),
    ]
)


def last_link(f: Record) -> Records:
    """Return the link at which the backward pass begins, where the filter knows all there is."""
    link = np.zeros(1, SMOOTHED)
    link["correction"], link["start_covariance"] = f["correction"], f["P"]
    return link


def _gains(links: Records) -> Array:
    """Return P Tᵀ (P⁻)⁻¹ for each link."""
    # Scaled to a unit diagonal, since radians of latitude and metres differ by 1e14 in variance.
    scale = np.maximum(np.einsum("nii->ni", links["after"]), 1e-100)[:, :, None] ** -0.5
    correlation = links["after"] * scale * scale.transpose(0, 2, 1) + 1e-15 * np.eye(STATES)
    solved = np.linalg.solve(correlation, scale * (links["transition"] @ links["before"]))
    return (scale * solved).transpose(0, 2, 1)


def smooth_links(links: Records, following: Records) -> Records:
    """Smooth the links, given the smoothed one that follows them, and append that one."""
    smoothed = np.empty(len(links) + 1, SMOOTHED)
    smoothed[-1:] = following
    is_break = ~links["transition"].any(axis=(1, 2))
    smoothed["start_t"][:-1], smoothed["correction"][:-1] = links["start_t"], links["correction"]
    smoothed["end_t"][:-1] = np.where(is_break, links["start_t"], links["end_t"])

    gains, before, after = _gains(links), links["before"], links["after"]
    errors, covariances = smoothed["start_error"], smoothed["start_covariance"]
    corrections = smoothed["correction"]
    for k in reversed(range(len(links))):
        gain = gains[k]
        errors[k] = gain @ (errors[k + 1] + corrections[k + 1])
        covariance = before[k] + gain @ (covariances[k + 1] - after[k]) @ gain.T
        covariances[k] = 0.5 * (covariance + covariance.T)
    smoothed["end_error"][:-1] = errors[1:] + corrections[1:]
    smoothed["end_covariance"][:-1] = covariances[1:]
    return smoothed


@compiled
def describe_smoothed(
    trace: Records, smoothed: Records, models: Records, rows: Records, covariances: Array
) -> None:
    """Rewrite forward outputs from their filters, less the smoothed error at their time."""
    for n in range(len(rows)):
        f, row = trace[n], rows[n]
        link = smoothed[f["link"]]
        if link["end_t"] == link["start_t"]:
            continue
        share = (f["t"] - link["start_t"]) / (link["end_t"] - link["start_t"])
        error = np.zeros(STATES)
        accumulate(error, 1.0 - share, link["start_error"])
        accumulate(error, share, link["end_error"])
        remove_error(f, error)
        covariance = covariances[n] if len(covariances) > 0 else np.empty((STATES, STATES))
        weighted_sum(
            1.0 - share, link["start_covariance"], share, link["end_covariance"], covariance
        )
        add_wander(covariance, f, 1.0)
        status = ALIGNING if covariance[YAW, YAW] > HEADING_LOST_RAD**2 else row["status"]
        describe(
            row, f, covariance, models[0], status, (row["qw"], row["qx"], row["qy"], row["qz"])
        )
