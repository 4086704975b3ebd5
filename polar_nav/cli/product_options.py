"""The arguments of `replay` that shape its files: a map, a geoid, events and a date."""

import argparse
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from polar_nav.io.products.columns import Request
    from polar_nav.io.source import Recording

_LAST_GPS_WEEK = 6000  # in 2095


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("maps, events and dates")
    group.add_argument(
        "--crs", help="add easting, northing and heading in a map, such as EPSG:3413"
    )
    group.add_argument(
        "--geoid", type=Path, metavar="GRID", help="add the height above a PROJ geoid grid"
    )
    group.add_argument(
        "--at",
        type=Path,
        metavar="EVENTS",
        help="give each .csv output a row for each t in this table, with its other columns",
    )
    date = group.add_mutually_exclusive_group()
    date.add_argument(
        "--start-time",
        type=_utc_s,
        metavar="TIME",
        help="the time of the first IMU sample, as in 2025-01-31T12:00:00.25Z",
    )
    date.add_argument(
        "--gps-week", type=_week, metavar="WEEK", help="the week whose GPS seconds the stamps count"
    )


def input_files(args: argparse.Namespace) -> list[Path]:
    return [path for path in (args.geoid, args.at) if path]


def request_from(args: argparse.Namespace, recording: "Recording") -> "Request":
    from polar_nav.io.products.columns import Request
    from polar_nav.io.products.dates import Calendar

    projection = geoid = None
    if args.crs is not None:
        from polar_nav.io.products.projection import Projection

        projection = Projection(args.crs)
    if args.geoid:
        from polar_nav.io.products.geoid import Geoid

        geoid = Geoid(args.geoid)
    # Only an autopilot's log has this, from its own fixes.
    calendar = Calendar(args.start_time, args.gps_week, getattr(recording, "_utc_at_zero_s", None))
    return Request(projection, geoid, args.at, calendar, args.smooth)


def _utc_s(text: str) -> float:
    from polar_nav.io.products.dates import is_dated
    from polar_nav.io.tables.csv_cells import stamp_s

    with suppress(ValueError):
        if is_dated(utc_s := stamp_s(text, ".")):
            return utc_s
    raise argparse.ArgumentTypeError(
        f"'{text}' is not a time since 1980, as in 2025-01-31T12:00:00.25Z"
    )


def _week(text: str) -> int:
    if not re.fullmatch("[0-9]{1,4}", text) or int(text) > _LAST_GPS_WEEK:
        raise argparse.ArgumentTypeError(f"'{text}' is not a GPS week, such as 2351")
    return int(text)
