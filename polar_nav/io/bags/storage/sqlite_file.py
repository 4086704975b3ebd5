"""Reads rosbag2's SQLite files, of any schema version."""

import sqlite3
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path

from polar_nav.errors import InputError
from polar_nav.io.bags.storage import sqlite_pages
from polar_nav.io.bags.storage.blocks import BagTopic, Block, Message, packed, resumed, topic_name
from polar_nav.io.damage import Damage

MAGIC = b"SQLite format 3\0"

# SQLite does not enforce column types, so damage can also show as a value of the wrong one.
_DAMAGE = (sqlite3.Error, ValueError, TypeError, AttributeError, KeyError, OverflowError)


class SqliteFile:
    def __init__(self, path: Path, *, is_copy: bool) -> None:
        """Only a copy may be written to, as SQLite does when it applies a leftover journal."""
        self._path = path
        self.damage = Damage(path.name, "message", "message")
        with self._errors():
            uri = path.resolve().as_uri() + ("" if is_copy else "?immutable=1")
            self._database = sqlite3.connect(uri, uri=True, check_same_thread=False)
            query = self._database.execute
            query("PRAGMA writable_schema = ON")  # which waives SQLite's check of the size
            listed = query("SELECT id, name, type FROM topics").fetchall()
            counts = None if sqlite_pages.is_cut_short(path) else self._counts()
            self._is_sound = counts is not None
            if counts is None:
                counts = dict(Counter(number for number, *_ in self._salvaged(())))
                self.start_ns = next((ns for _, ns, _ in self._salvaged(())), 0)
            self._topics = {
                number: BagTopic(topic_name(name), str(kind), counts.get(number, 0))
                for number, name, kind in listed
            }
        self.topics = list(self._topics.values())

    def close(self) -> None:
        self._database.close()

    def blocks(self, wanted: dict[tuple[str, str], int]) -> Iterator[Block]:
        index = {n: wanted[topic[:2]] for n, topic in self._topics.items() if topic[:2] in wanted}

        def selected() -> Iterator[Message]:
            yield from self._database.execute(
                "SELECT topic_id, timestamp, data FROM messages "
                f"WHERE topic_id IN ({','.join('?' * len(index))}) ORDER BY timestamp, id",
                list(index),
            )

        def salvaged() -> Iterator[Message]:
            return (row for row in self._salvaged(index) if row[0] in index)

        with self._errors():
            rows = resumed(selected(), salvaged, (sqlite3.Error,)) if self._is_sound else salvaged()
            yield from packed((index[number], log_ns, raw) for number, log_ns, raw in rows)

    def _counts(self) -> dict[int, int] | None:
        """Return each topic's number of messages and find the start, or None at damage."""
        query = self._database.execute
        try:
            counts = dict(query("SELECT topic_id, COUNT(*) FROM messages GROUP BY topic_id"))
            self.start_ns = int(query("SELECT MIN(timestamp) FROM messages").fetchone()[0] or 0)
        except sqlite3.DatabaseError as error:
            if isinstance(error, sqlite3.OperationalError):  # such as a table that is not there
                raise
            return None
        return None if None in counts else counts  # a row of zeros has no topic

    def _salvaged(self, topics: Container[int]) -> Iterator[Message]:
        """Yield what the pages hold. A recorder numbers its rows, so a gap shows what is lost."""
        last = 0
        for row, message in sqlite_pages.messages(self._path, topics):
            if row > last + 1:
                # A page is filled from its end, so the damage may reach into this row's last bytes.
                self.damage.skip(last + 1, row + 1)
            else:
                yield message
            last = max(last, row)
        if sqlite_pages.is_cut_short(self._path):
            self.damage.cut(last + 1)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise InputError(
                f"{self._path.name} is damaged or is not a bag: {error}. "
                "The sqlite3 command's .recover can often save a damaged one."
            ) from error
