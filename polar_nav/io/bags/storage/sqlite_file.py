"""Reads rosbag2's SQLite files, of any schema version."""

import sqlite3
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from polar_nav.errors import InputError
from polar_nav.io.bags.storage.blocks import BagTopic, Block, Warn, packed, topic_name

MAGIC = b"SQLite format 3\0"

# SQLite does not enforce column types, so damage can also show as a value of the wrong one.
_DAMAGE = (sqlite3.Error, ValueError, TypeError, AttributeError, KeyError, OverflowError)


class SqliteFile:
    def __init__(self, path: Path, warn: Warn, *, is_copy: bool) -> None:
        """Only a copy may be written to, as SQLite does when it applies a leftover journal."""
        self._name = path.name
        with self._errors():
            uri = path.resolve().as_uri() + ("" if is_copy else "?immutable=1")
            self._database = sqlite3.connect(uri, uri=True, check_same_thread=False)
            query = self._database.execute
            self._last_id: int | None = None  # of what can be read, where the file is cut short
            if _is_cut_short(path):
                counts, self.start_ns = self._survey_up_to_cut()
                warn("bag_cut_short", f"{path.name} is cut short. It is read up to there.")
            else:
                counts = dict(query("SELECT topic_id, COUNT(*) FROM messages GROUP BY topic_id"))
                self.start_ns = int(query("SELECT MIN(timestamp) FROM messages").fetchone()[0] or 0)
            self._topics = {
                number: BagTopic(topic_name(name), str(kind), counts.get(number, 0))
                for number, name, kind in query("SELECT id, name, type FROM topics")
            }
        self.topics = list(self._topics.values())

    def close(self) -> None:
        self._database.close()

    def blocks(self, wanted: dict[tuple[str, str], int]) -> Iterator[Block]:
        index = {n: wanted[topic[:2]] for n, topic in self._topics.items() if topic[:2] in wanted}
        query = "SELECT topic_id, timestamp, data FROM messages {} topic_id IN ({}) ORDER BY {}"
        marks = ",".join("?" * len(index))
        if self._last_id is None:
            query = query.format("WHERE", marks, "timestamp, id")
        else:  # the index of stamps points past the cut
            query = query.format(f"NOT INDEXED WHERE id <= {self._last_id} AND", marks, "id")
        with self._errors():
            rows = self._database.execute(query, list(index))
            yield from packed((index[number], log_ns, raw) for number, log_ns, raw in rows)

    def _survey_up_to_cut(self) -> tuple[dict[int, int], int]:
        """Find how far the messages can be read, and return their counts and first log time."""
        self._database.execute("PRAGMA writable_schema = ON")  # which waives the check of the size
        found: deque[tuple[int, int]] = deque(maxlen=2)
        counts: Counter[int] = Counter()
        start_ns = 0
        query = "SELECT id, topic_id, timestamp, data FROM messages NOT INDEXED ORDER BY id"
        with suppress(sqlite3.DatabaseError):
            for number, topic, log_ns, raw in self._database.execute(query):
                if not (isinstance(log_ns, int) and isinstance(raw, bytes)):
                    break
                start_ns = min(start_ns or log_ns, log_ns)
                counts[topic] += 1
                found.append((number, topic))
        # The last is given up, as SQLite steps to the row after the last that is asked for.
        self._last_id = found[0][0] if len(found) == 2 else 0
        counts.subtract(topic for number, topic in found if number > self._last_id)
        return counts, start_ns

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise InputError(
                f"{self._name} is damaged or is not a bag: {error}. "
                "The sqlite3 command's .recover can often save a damaged one."
            ) from error


def _is_cut_short(path: Path) -> bool:
    """True if the file is shorter than its header says."""
    with path.open("rb") as file:
        header = file.read(32)
    page_bytes, pages = int.from_bytes(header[16:18], "big"), int.from_bytes(header[28:32], "big")
    return path.stat().st_size < pages * (1 << 16 if page_bytes == 1 else page_bytes)
