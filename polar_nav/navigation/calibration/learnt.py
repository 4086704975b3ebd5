"""What a filter has learnt of the installation: to report, to save, and to smooth with."""

from collections.abc import Iterable, Iterator

import numpy as np

from polar_nav.core.algebra.vectors import Array
from polar_nav.core.kalman.blocks import StateBlock
from polar_nav.core.kalman.conditioning import condition, held_share
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import Filter
from polar_nav.navigation.calibration.states import Known, States
from polar_nav.navigation.results import Calibration

# A run that starts from what was learnt has lost its correlations, or sees the same data again.
_LOOSENESS = 2.0
_STEP = 1e-6


def _estimates(f: Filter, states: States) -> Iterator[tuple[StateBlock, Array, Array]]:
    """Yield each calibration block that has states, its value in use, and its covariance."""
    condition(f)
    for block in states.blocks_in(f):
        places = f["layout"]["place"][block.slots]
        if block.parameter and (is_state := places >= 0).any():
            value = f["value"][block.slots] - is_state * f["conditioned"]["error"][places]
            yield block, value, covariance_of(f)[places][:, places] * np.outer(is_state, is_state)


def _linearized(block: StateBlock, value: Array) -> tuple[Array, Array]:
    """Return a block's parameter at a value, and its Jacobian."""
    points = np.vstack([value, value + _STEP * np.eye(len(value))]).tolist()
    parameters = np.array([block.as_parameter(point) for point in points])
    return parameters[0], (parameters[1:] - parameters[0]).T / _STEP


def calibration_of(f: Filter, states: States) -> tuple[Calibration, ...]:
    found = []
    for block, value, covariance in _estimates(f, states):
        parameter, jacobian = _linearized(block, value)
        std = np.sqrt(np.abs(np.diag(jacobian @ covariance @ jacobian.T)))
        found.append(
            Calibration(block.parameter, tuple(parameter.tolist()), tuple(std.tolist()), block.unit)
        )
    return tuple(found)


def contradicted(f: Filter, states: States) -> list[str]:
    """Return the parameters that the user has stated, and that outputs no longer hold to."""
    layout, variances = f["layout"], covariance_of(f).diagonal()
    slots = set()
    for state in np.flatnonzero((layout["needs_evidence"] & layout["is_stated"])[: len(variances)]):
        offset = f["value"][layout["slot"][state]] - layout["mean"][state]
        if held_share(layout, int(state), offset, variances[state]) < 1.0:
            slots.add(layout["slot"][state])
    return [block.parameter for block in states.blocks if slots and slots & set(block.slots)]


def known_from(saved: Iterable[Calibration], states: States) -> dict[int, Known]:
    """Return a saved calibration as a new filter's start. What no block fits is left out."""
    by_parameter, known = {each.name: each for each in saved}, {}
    for block in states.blocks:
        each, value = by_parameter.get(block.parameter), np.array(block.mean, float)
        if each is None or not len(each.value) == len(each.std) == len(
            block.as_parameter(block.mean)
        ):
            continue
        for _ in range(3):  # Gauss-Newton, since a parameter need not be linear in its block
            parameter, jacobian = _linearized(block, value)
            inverse = np.linalg.pinv(jacobian, 1e-4)
            value = value + inverse @ (each.value - parameter)
        # A value that the settings' prior rules out belongs to another installation.
        if (np.abs(value - block.mean) <= 5.0 * np.array(block.std) + _STEP).all():
            std = _LOOSENESS * np.sqrt(inverse**2 @ np.square(each.std))
            known[block.slots.start] = Known(value.tolist(), std.tolist())
    return known


def known_at_start(f: Filter, states: States, elapsed_s: float) -> dict[int, Known]:
    """Return the calibration as it was some time ago. What is still as stated is taken as exact."""
    estimates = [(block, x, p.diagonal()) for block, x, p in _estimates(f, states)]
    known = {}
    for block, value, variance in estimates:
        is_open = np.abs(value - block.mean) > _STEP * np.array(block.std)
        is_open |= not block.needs_evidence
        for rate, per_s, rate_variance in estimates:
            is_its_rate = (rate.source, rate.rate_of) == (block.source, block.name)
            if is_its_rate and (np.abs(per_s) > _STEP * np.array(rate.std)).any():
                value, is_open = value - elapsed_s * per_s, True
                variance = variance + elapsed_s**2 * rate_variance
        std = _LOOSENESS * np.sqrt(np.abs(variance)) * is_open
        known[block.slots.start] = Known(value.tolist(), std.tolist(), is_settled=True)
    return known
