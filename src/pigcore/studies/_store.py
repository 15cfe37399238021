"""The SQLite file in which a study keeps its finished blocks. docs/compatibility.md has its format.

Each block is one transaction under SQLite's rollback journal, which is synced to the disk. So the
file alone holds every finished block, after a kill or a loss of power. A write-ahead log would be
quicker, but would leave the latest blocks in a second file.
"""

import errno
import json
import os
import sqlite3
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

VERSION = 1
APPLICATION_ID = int.from_bytes(b"pigc")
SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
    "CREATE TABLE stages (stage INTEGER PRIMARY KEY, facts TEXT, checksum INTEGER)",
    "CREATE TABLE blocks (stage INTEGER, number INTEGER, tallies TEXT, arrays BLOB, "
    "checksum INTEGER, PRIMARY KEY (stage, number))",
)
ADVICE = {
    "rng": "Pass the same seed, or a generator in the same state",
    "function": "Pass the same function",
}


def _checksum(*cells: Any) -> int:
    """SQLite checks the structure of its file, but not the values in it."""
    total = 0
    for cell in cells:
        total = zlib.crc32(cell if isinstance(cell, bytes) else str(cell).encode(), total)
    return total


class Store:
    """An open store, which no other call can use until it is closed. Any thread may call it.

    A *stage* is one pass of a study over its settings. Most studies have only one. Nothing is
    written before the first block, so a call that is refused or fails at once leaves no trace.
    """

    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"store must be the path of a file, but it is {path!r:.60}.")
        self.name, self.lock = repr(os.fspath(path)), threading.Lock()
        self.stages: dict[int, dict[str, Any]] = {}
        self.unwritten: list[tuple[int, str]] = []
        location = Path(path).expanduser().absolute()
        with self._reading():
            self.connection = sqlite3.connect(
                location, timeout=0, isolation_level=None, check_same_thread=False
            )
            try:
                self._take(location)
            except BaseException:
                self.connection.close()
                raise

    def _take(self, location: Path) -> None:
        """Lock the file, and check all that it holds."""
        run = self.connection.execute
        run("PRAGMA locking_mode = EXCLUSIVE")
        run("BEGIN EXCLUSIVE")
        self.is_new = location.stat().st_size == 0
        if self.is_new:  # The first block commits this transaction.
            return
        if run("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
            raise self._refusal("is not the store of a study", "Choose a new path.")
        if (version := run("PRAGMA user_version").fetchone()[0]) > VERSION:
            fault = (
                f"has the format {version}, from a later pigcore, and this reads up to {VERSION}"
            )
            raise self._refusal(fault, "Upgrade pigcore to resume it.")
        if version < 1 or run("PRAGMA integrity_check").fetchall() != [("ok",)]:
            raise sqlite3.DatabaseError
        for table in "stages", "blocks":
            if any(_checksum(*row[:-1]) != row[-1] for row in run(f"SELECT * FROM {table}")):
                raise sqlite3.DatabaseError
        self.stages = {k: json.loads(text) for k, text in run("SELECT stage, facts FROM stages")}
        run("SELECT stage, number, tallies, arrays, checksum FROM blocks LIMIT 0")
        if 0 not in self.stages:
            raise sqlite3.DatabaseError
        run("COMMIT")

    def _refusal(self, fault: str, advice: str) -> ValueError:
        return ValueError(
            f"store must be a new file or this study's, but {self.name} {fault}. {advice}"
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Turn SQLite's errors into refusals that say what is wrong with the file."""
        try:
            yield
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
                fault, advice = "is in use", "Wait for the other call, or choose another path."
            elif code == sqlite3.SQLITE_NOTADB:
                fault, advice = "is not the store of a study", "Choose a new path."
            elif code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
                fault, advice = (
                    "cannot be written",
                    "Name a file in a folder that you may write to.",
                )
            elif code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise self._failure(error) from None
            else:
                fault, advice = "is damaged", "Restore a copy of it, or delete it to start again."
            raise self._refusal(fault, advice) from None

    def _failure(self, error: Exception) -> OSError:
        is_full = getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL
        return OSError(
            errno.ENOSPC if is_full else errno.EIO,
            f"The store {self.name} could not be written: {error}. The blocks in it are safe. Make "
            "room on its disk, or move it to another, and repeat the call to resume.",
        )

    def close(self) -> None:
        with self.lock:
            self.connection.close()

    def begin_stage(
        self, stage: int, facts: dict[str, Any], code: str, repeats: Callable[[int], bool]
    ) -> None:
        """Record what identifies a stage, or refuse it if the file holds another.

        If only the digest of the user's `code` differs, it may just have been mended. It is then
        accepted if it `repeats` the first stored block.
        """
        if (stored := self.stages.get(stage)) is None:
            self.unwritten.append((stage, json.dumps(facts | {"code": code})))
            return
        for name, given in facts.items():
            if (other := stored.get(name)) != given:
                pairs = enumerate(zip(f"{other} ", f"{given} ", strict=False))
                start = max(next((k for k, (a, b) in pairs if a != b), 0) - 60, 0)
                was, now = (
                    "..." * bool(start) + str(text)[start:][:120] for text in (other, given)
                )
                raise self._refusal(
                    f"differs in {name}: it has {was}, and this call has {now}",
                    f"{ADVICE.get(name, 'Repeat the first call')} to resume, or choose a new path.",
                )
        if stored["code"] != code:
            query = "SELECT MIN(number) FROM blocks WHERE stage = ?"
            (first,) = self.connection.execute(query, (stage,)).fetchone()
            if not repeats(first):
                fault = "has the results of another function of the same name"
                raise self._refusal(
                    fault, "Restore its code and values to resume, or choose a new path."
                )

    def load(self, stage: int, number: int) -> tuple[str, bytes] | None:
        if stage not in self.stages:
            return None
        query = "SELECT tallies, arrays FROM blocks WHERE stage = ? AND number = ?"
        with self.lock, self._reading():
            return self.connection.execute(query, (stage, number)).fetchone()

    def save(self, stage: int, number: int, tallies: str, arrays: bytes) -> None:
        block, run = (stage, number, tallies, arrays), self.connection.execute
        checksum = _checksum(*block)
        with self.lock:
            try:
                if not self.connection.in_transaction:
                    run("BEGIN")
                for statement in SCHEMA if self.is_new else ():
                    run(statement)
                for row in self.unwritten:
                    run("INSERT INTO stages VALUES (?, ?, ?)", (*row, _checksum(*row)))
                run("INSERT OR REPLACE INTO blocks VALUES (?, ?, ?, ?, ?)", (*block, checksum))
                run("COMMIT")
            except BaseException as error:
                if self.connection.in_transaction:
                    run("ROLLBACK")
                if isinstance(error, sqlite3.OperationalError):
                    raise self._failure(error) from None
                raise
            self.is_new, self.unwritten = False, []
