"""The rows of one table that wait for the next commit."""

import sqlite3
from collections.abc import Iterator
from typing import Any

#: An SQLite older than 3.32 takes at most 999 values in one statement.
ROWS_AT_ONCE = 240


class WaitingRows:
    """Rows of `width` values, which any thread may add while another inserts them with `statement`.

    They are kept end to end in one list, since that is how SQLite takes them fastest.
    """

    def __init__(self, statement: str, width: int) -> None:
        self._values: list[Any] = []
        self._width = width
        self._statement = statement
        #: Adds a row, given as a tuple, in one step that no other thread can interrupt.
        self.add = self._values.extend

    def __len__(self) -> int:
        return len(self._values) // self._width

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(self._values[column :: self._width] for column in range(self._width)), strict=False)

    def insert(self, database: sqlite3.Connection, count: int) -> None:
        """Insert the first `count` rows, many with each statement. They stay here until they are dropped."""
        row, whole = f"({', '.join('?' * self._width)})", count - count % ROWS_AT_ONCE
        for size, first, last in ((ROWS_AT_ONCE, 0, whole), (1, whole, count)):
            if first < last:
                step = size * self._width
                starts = range(first * self._width, last * self._width, step)
                batches = (self._values[start : start + step] for start in starts)
                database.executemany(f"{self._statement} VALUES {', '.join([row] * size)}", batches)

    def drop(self, count: int) -> None:
        """Forget the first `count` rows, once they are safely on the disk."""
        del self._values[: count * self._width]
