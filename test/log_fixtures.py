"""Small logs, written from their formats' specifications."""

import struct
from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from polar_nav.io.messages.mounting import with_mounting
from polar_nav.io.recording import open_recording
from polar_nav.navigation.settings.values import Settings, source_for

_ULOG_CODES = {"uint64_t": "Q", "int32_t": "i", "uint32_t": "I", "uint8_t": "B", "bool": "B"}
_ULOG_CODES |= {"int8_t": "b", "float": "f", "double": "d"}
_DATAFLASH_CODES = {"c": ("h", 100), "C": ("H", 100), "e": ("i", 100), "E": ("I", 100)}
_DATAFLASH_CODES |= {"L": ("i", 10**7), "N": ("16s", None)}


class Read(NamedTuple):
    imu: np.ndarray
    aids: dict  # lists of readings, by the source's name
    truth: np.ndarray | None
    recording: object

    def said(self, level=None):
        return " ".join(n.text for n in self.recording.notices if level in (None, n.level))


def read(paths, values=None, topics=None, **options):
    aids = defaultdict(list)
    with open_recording(paths, Settings(values), topics, **options) as recording:
        batches = list(recording.batches())
        truth = recording.truth()
    settings = with_mounting(Settings(values), recording.mounting)
    for aid in (aid for batch in batches for aid in batch.aids):
        aids[source_for(settings, aid).name].append(aid)
    return Read(np.concatenate([batch.imu for batch in batches]), dict(aids), truth, recording)


def write_table(path, header, rows, separator=","):
    lines = [separator.join(map(str, row)) for row in np.asarray(rows, object).tolist()]
    path.write_text("\n".join([header, *lines] if header else lines) + "\n")
    return path


def write_resting_imu(path, start_s, count=300):
    rows = [[start_s + k / 10, 0, 0, 0, 0, 0, 9.8] for k in range(count)]
    return write_table(path, "t,wx,wy,wz,ax,ay,az", rows)


def write_ulog(path, topics, parameters=None):
    """`topics` has, by name, the fields as in a format message, and a row of values per message.

    A field's type may be another topic. `NAME/1` is the second instance of `NAME`.
    """

    def codes(fields):
        kinds = (field.split()[0].rstrip("]").partition("[") for field in fields.split(";"))
        return "".join(
            codes(topics[kind][0]) if kind in topics else count + _ULOG_CODES[kind]
            for kind, _, count in kinds
        )

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    parts = [b"ULog\x01\x12\x35\x01" + bytes(8), message("B", bytes(40))]
    parts += [
        message("F", f"{name}:{fields};".encode())
        for name, (fields, _) in topics.items()
        if "/" not in name
    ]
    for name, value in (parameters or {}).items():
        key = f"float {name}".encode()
        parts.append(message("P", bytes([len(key)]) + key + struct.pack("<f", value)))
    data = []
    for number, (name, (fields, rows)) in enumerate(topics.items()):
        name, _, instance = name.partition("/")
        parts.append(message("A", struct.pack("<BH", int(instance or 0), number) + name.encode()))
        layout = "<H" + codes(fields)
        data += [(row[0], message("D", struct.pack(layout, number, *row))) for row in rows]
    path.write_bytes(b"".join(parts + [raw for _, raw in sorted(data)]))
    return path


def write_dataflash(path, messages, as_text=False):
    """`messages` has, by name, the format letters, the columns, and a row of values per message."""
    formats = [(128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")]
    data = []
    for number, (name, (letters, columns, rows)) in enumerate(messages.items(), 129):
        codes, factors = zip(*(_DATAFLASH_CODES.get(x, (x, None)) for x in letters), strict=True)
        layout = struct.Struct("<" + "".join(codes))
        formats.append((number, layout.size + 3, name, letters, columns))
        for index, row in enumerate(rows):
            values = [
                round(value * factor) if factor else value.encode() if code == "16s" else value
                for value, code, factor in zip(row, codes, factors, strict=True)
            ]
            raw = bytes([0xA3, 0x95, number]) + layout.pack(*values)
            data.append((index / len(rows), _text_line(name, row) if as_text else raw))
    heads = [
        _text_line("FMT", fields)
        if as_text
        else b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", *fields[:2], *map(str.encode, fields[2:]))
        for fields in formats
    ]
    path.write_bytes(b"".join(heads + [raw for _, raw in sorted(data, key=lambda item: item[0])]))
    return path


def write_tlog(path, messages):
    """Each message is its time of arrival, its system, and its name and fields.

    pymavlink packs the frames. Those of a system past 100 are MAVLink 1.
    """
    from pymavlink.dialects.v20 import common

    records = []
    for received_s, system, name, fields in sorted(messages, key=lambda message: message[0]):
        kind = getattr(common, f"MAVLink_{name.lower()}_message")
        message = kind(**dict.fromkeys(kind.fieldnames, 0) | fields)
        frame = message.pack(common.MAVLink(None, system, 1), force_mavlink1=system > 100)
        records.append(struct.pack(">Q", round(received_s * 1e6)) + frame)
    path.write_bytes(b"".join(records))
    return path


def ubx_frame(kind, payload):
    body = bytes.fromhex(kind) + struct.pack("<H", len(payload)) + payload
    sums = list(accumulate(body))
    return b"\xb5b" + body + bytes([sums[-1] % 256, sum(sums) % 256])


def _text_line(name, values):
    return ", ".join(map(str, [name, *values])).encode() + b"\r\n"
