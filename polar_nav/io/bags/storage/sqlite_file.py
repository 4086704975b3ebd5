"""Reads rosbag2's SQLite files, of any schema version."""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from polar_nav.errors import InputError
from polar_nav.io.bags.storage import sqlite_pages
from polar_nav.io.bags.storage.blocks import BagTopic, Block, Warn, packed, topic_name

MAGIC = b"SQLite format 3\0"

# SQLite does not enforce column types, so damage can also show as a value of the wrong one.
_DAMAGE = (sqlite3.Error, ValueError, TypeError, AttributeError, KeyError, OverflowError)


class SqliteFile:
    def __init__(self, path: Path, warn: Warn, *, is_copy: bool) -> None:
        """Only a copy may be written to, as SQLite does when it applies a leftover journal."""
        self._path = path
        with self._errors():
            uri = path.resolve().as_uri() + ("" if is_copy else "?immutable=1")
            self._database = sqlite3.connect(uri, uri=True, check_same_thread=False)
            query = self._database.execute
            self._is_cut_short = sqlite_pages.is_cut_short(path)
            if self._is_cut_short:
                query("PRAGMA writable_schema = ON")  # which waives SQLite's check of the size
                counts = dict(Counter(number for number, *_ in sqlite_pages.messages(path, ())))
                self.start_ns = next((ns for _, ns, _ in sqlite_pages.messages(path, ())), 0)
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
        with self._errors():
            rows: Iterator[tuple[int, int, bytes]]
            if self._is_cut_short:
                rows = (row for row in sqlite_pages.messages(self._path, index) if row[0] in index)
            else:
                rows = self._database.execute(
                    "SELECT topic_id, timestamp, data FROM messages "
                    f"WHERE topic_id IN ({','.join('?' * len(index))}) ORDER BY timestamp, id",
                    list(index),
                )
            yield from packed((index[number], log_ns, raw) for number, log_ns, raw in rows)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise InputError(
                f"{self._path.name} is damaged or is not a bag: {error}. "
                "The sqlite3 command's .recover can often save a damaged one."
            ) from error
