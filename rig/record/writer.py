"""Writes a run's record. A thread commits what has gathered, so the run never waits for the disk."""

import contextlib
import json
import sqlite3
import threading
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from rig.errors import InputError
from rig.record.salvage import repair
from rig.record.schema import FILE_NAME, LOCK_NAME, SCHEMA, UNITS, UNSAVED_NAME
from rig.record.waiting_rows import WaitingRows

COMMIT_PERIOD_S = 0.25
#: An onlooker holds the lock for an instant, to see whether the run is alive.
LOCK_WAIT_S = 1.0
#: How long rows wait, when they are needed, for another program to unlock the database.
UNLOCK_WAIT_S = 600.0


class Recorder:
    """Writes to a run's record. Use `create`, `reopen` or `alongside`, in a `with` block."""

    def __init__(self, folder: Path, lock: FileLock | None) -> None:
        self.folder = folder
        #: Why the last commit failed. Its rows are kept, and tried again.
        self.failure: str | None = None
        self._lock = lock
        self._database = sqlite3.connect(folder / FILE_NAME, check_same_thread=False)
        self._database.execute("PRAGMA synchronous = FULL")
        if lock:
            with contextlib.suppress(sqlite3.OperationalError):  # a reader is in the way; it works without
                self._database.execute("PRAGMA journal_mode = WAL")
        self._locked_since: float | None = None
        self._channels: dict[str, int] = dict(self._database.execute("SELECT name, id FROM channels"))
        [(sensors,)] = self._database.execute(
            "SELECT max(json_extract(json, '$.sensors')) FROM meta WHERE key = 'rig'"
        )
        self._units = {name: table["unit"] for name, table in json.loads(sensors or "{}").items()} | UNITS
        self._new_channels = WaitingRows("INSERT INTO channels", 3)
        self._readings = WaitingRows("INSERT INTO readings", 3)
        self._events = WaitingRows("INSERT INTO events (time_s, utc, kind, json)", 4)
        self._committing = threading.Lock()
        self._has_unsaved = bool(lock) and self._take_up_unsaved()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_committing, name="recorder", daemon=True)
        self._thread.start()

    @classmethod
    def create(
        cls, folder: Path, meta: Mapping[str, Any], first: Callable[[Path], None] | None = None
    ) -> Self:
        """Start a new record, calling `first` to add files once the folder is ours. Raises InputError."""
        refuse_if_used(folder)
        lock = _take_lock(folder)
        draft = folder / f"{FILE_NAME}.new"
        try:
            refuse_if_used(folder)
            if first:
                first(folder)
            draft.unlink(missing_ok=True)
            with contextlib.closing(sqlite3.connect(draft)) as database, database:
                database.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {SCHEMA} COMMIT;")
                database.executemany(
                    "INSERT INTO meta VALUES (?, ?)", [(k, json.dumps(v)) for k, v in meta.items()]
                )
            draft.rename(folder / FILE_NAME)  # a record that exists is whole
            return cls(folder, lock)
        except (OSError, sqlite3.Error, InputError) as error:
            lock.release()
            raise InputError(f"{folder}: cannot start a record there: {error}") from error

    @classmethod
    def reopen(cls, folder: Path) -> Self:
        """Become the owner of a record, rebuilding it first if it is damaged. Raises InputError."""
        lock = _take_lock(folder)
        try:
            repair(folder)
            return cls(folder, lock)
        except (OSError, sqlite3.Error) as error:
            lock.release()
            raise InputError(f"{folder}: cannot write to its record: {error}") from error

    @classmethod
    def alongside(cls, folder: Path) -> Self:
        """Open a record for adding to without owning it, so that it can be revised meanwhile."""
        if not (folder / FILE_NAME).is_file():
            raise InputError(f"{folder}: no run there ({FILE_NAME} is missing)")
        return cls(folder, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        if not self.flush():
            self._set_aside_unsaved()
        # Back to one plain file, which can be read from a read-only disk. An onlooker may prevent it.
        with contextlib.suppress(sqlite3.Error):
            self._database.executescript(
                "PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint; PRAGMA journal_mode = DELETE"
            )
        self._database.close()
        if self._lock:
            self._lock.release()

    def add_reading(self, channel: str, time: float, value: float) -> None:
        """Queue a reading for the next commit."""
        if (number := self._channels.get(channel)) is None:
            number = self._channels[channel] = len(self._channels) + 1
            self._new_channels.add((number, channel, self._units.get(channel, "")))
        self._readings.add((number, time, value))

    def add_event(self, time: float, kind: str, /, **details: Any) -> None:
        """Queue an event for the next commit. Its details are plain JSON."""
        utc = datetime.now(UTC).isoformat(timespec="milliseconds")
        self._events.add((time, utc, kind, json.dumps(details)))

    def locked_for(self) -> float:
        """Return for how many seconds another program has kept us from writing."""
        since = self._locked_since
        return 0.0 if since is None else time.monotonic() - since

    def flush(self) -> bool:
        """Commit, waiting out another program's lock. Return whether all that was added is on the disk."""
        while not self.commit():
            if self.failure or self.locked_for() > UNLOCK_WAIT_S:
                return False
            time.sleep(COMMIT_PERIOD_S)
        return True

    def commit(self) -> bool:
        """Try once to put all that was added on the disk, and return whether it is. It never raises."""
        with self._committing:
            # Events first: every reading that came before one of them is then taken too.
            batches = [(rows, len(rows)) for rows in (self._events, self._readings, self._new_channels)]
            try:
                with self._database:
                    for rows, count in batches:
                        rows.insert(self._database, count)
            except sqlite3.Error as error:
                if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                    self._locked_since = self._locked_since or time.monotonic()
                else:
                    self.failure = str(error)
                return False
            for rows, count in batches:
                rows.drop(count)
            self.failure = self._locked_since = None
            if self._has_unsaved:
                self._has_unsaved = False
                with contextlib.suppress(OSError):
                    (self.folder / UNSAVED_NAME).unlink()
            return True

    def _set_aside_unsaved(self) -> None:
        """Leave the rows that the database would not take in a file, for the next owner to add."""
        names = {number: name for name, number in self._channels.items()}
        readings = [(names[number], *rest) for number, *rest in self._readings]
        mode = "w" if self._has_unsaved else "a"
        with contextlib.suppress(OSError), (self.folder / UNSAVED_NAME).open(mode, encoding="utf-8") as file:
            file.write(json.dumps({"events": list(self._events), "readings": readings}) + "\n")

    def _take_up_unsaved(self) -> bool:
        """Queue the rows that an earlier owner had to leave in a file, and return whether there is one."""
        if not (path := self.folder / UNSAVED_NAME).exists():
            return False
        for line in path.read_text(encoding="utf-8").splitlines():
            with contextlib.suppress(ValueError):  # cut short by a full disk
                rows = json.loads(line)
                for time_s, utc, kind, details in rows["events"]:
                    self._events.add((time_s, utc, kind, details))
                for reading in rows["readings"]:
                    self.add_reading(*reading)
        return True

    def _keep_committing(self) -> None:
        while not self._closing.wait(COMMIT_PERIOD_S):
            self.commit()


def refuse_if_used(folder: Path) -> None:
    """Raise InputError if the folder already holds a run."""
    if (folder / FILE_NAME).exists():
        raise InputError(
            f"{folder} already holds a run; choose another --out, or use `saltrig resume {folder}`"
        )


def _take_lock(folder: Path) -> FileLock:
    """Make a run's folder if need be, and take its owner's lock. Raises InputError if either fails."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / LOCK_NAME, thread_local=False)
        lock.acquire(timeout=LOCK_WAIT_S)
    except Timeout:
        raise InputError(f"{folder}: its run is still going, or its guardian is at work") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from error
    return lock
