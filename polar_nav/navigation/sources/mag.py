"""The magnetometer."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from polar_nav.core.kalman.blocks import StateBlock
from polar_nav.errors import InputError
from polar_nav.navigation.parameters.parameter import ANGLES, ZEROS, number, numbers, string
from polar_nav.navigation.results import OK, WARNING
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.declaration import (
    Counts,
    Measurement,
    Mounting,
    Source,
    Table,
    Topic,
    Values,
    is_variance,
    sigmas_of,
    variances_of,
)

_UT_PER_T = 1e6
_STRENGTH_RANGE_UT = (1.0, 5000.0)  # the earth's is 22 to 67, and hard iron can be far more


class MagneticField(NamedTuple):
    """The magnetic flux density along the magnetometer's own axes, in tesla."""

    t: float
    x_t: float
    y_t: float
    z_t: float
    variance_t2: Sequence[float] | None = None  # three numbers


def _to_body(settings: Values) -> np.ndarray:
    """Return the matrix from tesla along the sensor's axes to µT along the body's."""
    rpy_deg = settings["mag.rpy_deg"] or settings["imu.rpy_deg"]
    return _UT_PER_T * euler2mat(*np.radians(rpy_deg), "sxyz")


def _screen(settings: Values, counts: Counts) -> Callable[[MagneticField], Measurement | None]:
    to_body = _to_body(settings).tolist()
    floor_ut2 = (settings["mag.std"] * _UT_PER_T) ** 2

    unit_t = 0.0  # what a normalised field's 1 stands for, if that can be known
    if place := settings["initial.position"] or settings["datum"]:
        from polar_nav.core.ins import earth  # which loads numba
        from polar_nav.navigation.sources.compass.magnetic_model import field_ecef_ut, year_of

        with suppress(ImportError):  # which has a cause of its own
            at = earth.geodetic_to_ecef(math.radians(place[0]), math.radians(place[1]), place[2])
            unit_t = (
                math.hypot(*field_ecef_ut(at, settings["mag.year"] or year_of(0.0))) / _UT_PER_T
            )

    def screen(field: MagneticField) -> Measurement | None:
        claimed = messages.UNSTATED if field.variance_t2 is None else field.variance_t2
        if len(claimed) != 3:
            raise InputError("A magnetic field's variance must be three numbers: x, y and z.")
        field_ut = [a * field.x_t + b * field.y_t + c * field.z_t for a, b, c in to_body]
        # The earth's field is under 0.7 gauss, so a strength near 1 is in no unit at all.
        if 0.8 < math.hypot(*field[1:4]) < 1.25:
            counts["mag_normalised" if unit_t else "mag_no_unit"] += 1
            if not unit_t:
                return None
            field_ut, claimed = [v * unit_t for v in field_ut], [v * unit_t**2 for v in claimed]
        if not _STRENGTH_RANGE_UT[0] < math.hypot(*field_ut) < _STRENGTH_RANGE_UT[1]:
            counts["mag_invalid"] += 1
            return None
        variance = max([floor_ut2, *(v * _UT_PER_T**2 for v in claimed if is_variance(v))])
        if variance > max(floor_ut2, 70.0**2):  # a sigma above the earth's whole field
            counts["mag_default_std"] += 1
            variance = floor_ut2
        return (*field_ut, variance, variance, variance, 0.0)

    return screen


def _blocks(settings: Values) -> list[StateBlock]:
    from polar_nav.core.aiding import magnetometer as model  # which loads numba

    to_body = _to_body(settings)
    return [
        StateBlock(
            "hard_iron",
            (to_body @ settings["mag.hard_iron"]).tolist(),
            [model.RAW_STD_UT] * 3,
            parameter="mag.hard_iron",
            unit="T",
            as_parameter=lambda iron_ut: np.linalg.solve(to_body, iron_ut).tolist(),
        ),
        StateBlock(
            "mag_disturbance", ZEROS, [model.DISTURBANCE_STD_UT] * 3, correlation_time_s=600.0
        ),
        StateBlock("mag_scale", [0.0], [model.SCALE_STD]),
    ]


def _on_unused(*arguments: Any) -> str | None:
    from polar_nav.navigation.sources.compass.preparation import prepare

    return prepare(*arguments)


def _of_message(t: float, field: messages.Vector) -> MagneticField:
    (x, y, z), variance = field
    return MagneticField(t, x, y, z, variance if any(variance) else None)


# fmt: off
_PARAMETERS = (
    string("mag.topic", "", "MagneticField topic, in T. Empty is off."),
    numbers("mag.rpy_deg", None, "°", ANGLES,
            "The magnetometer's orientation in base_link. Unset, the IMU's."),
    numbers("mag.hard_iron", ZEROS, "T", ((-5e-3, 5e-3),) * 3,
            "What the vehicle adds to the field, along the magnetometer's axes."),
    number("mag.std", 1e-6, "T", (1e-9, 1e-4), "Floor under the magnetometer's sigma."),
    number("mag.year", None, "", (2010.0, 2100.0),
           "Date for the World Magnetic Model, such as 2026.5. Unset, it is read from the stamps "
           "if they count from 1970, and is otherwise the middle of the newest model's years."),
)

_CAUSES = {
    "mag_invalid": (WARNING,
        "Dropped a magnetic field that is not finite, or is far from the earth's in strength. It "
        "must be in tesla, not gauss or µT."),
    "mag_no_unit": (WARNING,
        "Dropped a magnetic field whose strength is near 1, as in SBG's arbitrary units. Set datum "
        "or initial.position, and it is scaled to the earth's field there."),
    "mag_normalised": (OK,
        "A magnetic field's strength is near 1, as in SBG's arbitrary units, so it is scaled to "
        "the earth's field at initial.position or the datum."),
    "mag_default_std": (OK,
        "A magnetic field claims a sigma above the earth's whole field, as MicroStrain's driver "
        "does by default, so mag.std stands in."),
    "mag_rejected": (WARNING,
        "Rejected a magnetic field. If many are, check mag.rpy_deg, and keep the sensor away from "
        "motors and power cables."),
    "mag_uncalibrated": (OK,
        "The magnetometer's field is not the earth's, so it gives no heading until its hard iron "
        "is learnt, once motion has shown the heading. Check mag.rpy_deg and mag.hard_iron."),
    "mag_blackout": (WARNING,
        "The magnetometer is set aside: this is the World Magnetic Model's blackout zone, where "
        "the horizontal field is under 2,000 nT."),
    "mag_no_model": (WARNING,
        "The magnetometer needs the World Magnetic Model. Run: pip install pygeomag"),
    "mag_needs_states": (OK, "The magnetometer is set aside, since filter.states is paper."),
}
# fmt: on

SOURCE = Source(
    name="mag",
    sensor="mag",
    kind=6,
    noun="magnetic field",
    title="Magnetometer",
    reading=MagneticField,
    parameters=_PARAMETERS,
    screen=_screen,
    other_channels=("mag_strength",),
    causes=_CAUSES,
    blocks=_blocks,
    least_step_s=0.075,
    on_unused=_on_unused,
    topic=Topic(
        name="imu/mag",
        parameter="mag.topic",
        types=(messages.MAGNETIC_FIELD,),
        frame_id="mag_link",
        reader=lambda type_name, settings: _of_message,
        body=messages.vector_of,
    ),
    table=Table(
        stem="mag",
        units=dict.fromkeys(("mx", "my", "mz", "std_mx", "std_my", "std_mz"), "T"),
        required=("mx", "my", "mz"),
        groups=(("std_mx", "std_my", "std_mz"),),
        reading=lambda t, x, y, z, *sigmas: MagneticField(t, x, y, z, variances_of(sigmas)),
        cells=lambda field: [*field[1:4], *sigmas_of(field.variance_t2)],
    ),
    mounting=Mounting(rpy_deg="mag.rpy_deg"),
)
