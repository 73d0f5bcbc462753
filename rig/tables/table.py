"""A user's table, which gives its columns' numbers in the unit asked for."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from rig.spreadsheets import unguarded
from rig.tables import cells, headings, times, units
from rig.tables.column import Parsed, parse
from rig.tables.finder import Finder, Wanted
from rig.tables.hints import Hints
from rig.tables.sheet import Array, Column, Gaps, Sheet

_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


class Table:
    """The rows of readings in a file.

    Columns are asked for by a key such as `weight_mg`, or by their heading as a user typed it. The methods
    raise InputError, with the line and the cause, for a column that is absent or a cell that is doubtful.
    """

    def __init__(self, sheet: Sheet, hints: Hints, finder: Finder | None = None) -> None:
        self._sheet, self._hints, self._finder = sheet, hints, finder or Finder(sheet, hints)
        self._parsed: dict[int, Parsed] = {}
        self.source = sheet.source
        self.headings = [column.heading for column in sheet.columns]

    def __len__(self) -> int:
        return len(self._sheet.lines)

    def line(self, row: int) -> int:
        """Return the line of the file that a row, counted from 0, came from."""
        return int(self._sheet.lines[row])

    def where(self, row: int) -> str:
        """Name the file and line of a row, to start a message with."""
        return self._sheet.where(row)

    def at_header(self) -> str:
        """Name the file and line of the header, to start a message with."""
        return self._sheet.at_header()

    def listing(self) -> str:
        """List the headings, for a message."""
        return self._finder.listing()

    def has(self, column: str, unit: str | None = None) -> bool:
        """Tell whether the table has the column."""
        return self._finder.find(Wanted.of(column, unit)) is not None

    def heading(self, column: str) -> str:
        """Return the column's heading in the file, with the unit from the units row."""
        found = self._finder.require(Wanted.of(column))
        return f"{found.heading} ({found.unit_below})" if units.fold(found.unit_below) else found.heading

    def unit(self, column: str) -> str:
        """Return the column's unit as the file or the user gives it, or nothing."""
        wanted = Wanted.of(column)
        found = self._finder.require(wanted)
        return next(iter(self._finder.stated_units(found, wanted)), cells.unit_in(found.cells[0]))

    def numbers(self, column: str, unit: str | None = None, *, blanks: bool = False) -> Array:
        """Return one finite number for each row. With `blanks`, an empty cell gives NaN and is not refused.

        They are converted to `unit`, or else to the unit that ends the key. If neither names one, they
        stay as written, and dates and clock times become seconds. The unit `1` asks for a fraction, which
        the file may give in per cent. A code for an overflow or a missing value counts as an empty cell.
        """
        wanted = Wanted.of(column, unit)
        found, target = self._finder.require(wanted), wanted.unit
        if (target is None or target.kind == "time") and times.forms(found):
            stated = "".join(self._finder.stated_units(found, wanted)[:1])
            seconds = times.seconds(self._sheet, found, self._hints.dates, stated)
            return seconds / (target.factor if target else 1)
        values, _, typed = self._parse(found)
        if not blanks and (missing := np.isnan(values)).any():
            raise Gaps(self._sheet, found, np.flatnonzero(missing).tolist())
        if target is None:
            return values.copy()
        is_bare = target.kind == "time" and not typed and not self._finder.stated_units(found, wanted)
        if is_bare and (counted := times.counted_seconds(self._sheet, found, values)) is not None:
            return counted / target.factor
        given = self._finder.unit_of(found, wanted, target, typed)
        shift = 0.0 if wanted.name.startswith("u_") else given.offset - target.offset
        return values * (given.factor / target.factor) + shift / target.factor

    def uncertainties(self, column: str, unit: str | None = None) -> Array | None:
        """Return the uncertainties in cells such as `114.7 ± 0.3` or `114.7(3)`, in the unit of `numbers`.

        They may also stand in the next column, headed `±`. Return None unless every row has one.
        """
        wanted = Wanted.of(column, unit)
        found = self._finder.require(wanted)
        if times.forms(found):
            return None
        _, errors, typed = self._parse(found)
        for beside in self._sheet.columns[found.number : found.number + 1]:
            if errors is None and beside.heading in ("±", "+/-", "+-"):
                errors = np.abs(self._parse(beside).values)
        if errors is None:
            return None
        if (lacking := np.isnan(errors)).any():
            line = self.line(int(lacking.argmax()))
            self._sheet.notes.assume(f"the uncertainties in {found} are not used, since line {line} has none")
            return None
        if wanted.unit is None:
            return errors.copy()
        return errors * self._finder.unit_of(found, wanted, wanted.unit, typed).factor / wanted.unit.factor

    def complete(self, *columns: str) -> "Table":
        """Return the table without the rows that lack a reading in one of these columns, and report them.

        Columns that the table does not have are passed over.
        """
        table = self
        for column in filter(self.has, columns):
            try:
                table.numbers(column)
            except Gaps as gaps:
                table = without_gaps(table, gaps)
        return table

    def notes(self) -> dict[str, Any]:
        """Return `skipped_rows`, `skipped_count` and `assumed`, as the commands put them in their JSON."""
        return self._sheet.notes.as_json()

    def texts(self, column: str) -> list[str]:
        """Return the column's cells as text."""
        found, form = self._finder.require(Wanted.of(column)), self._sheet.form
        tidied = {
            cell: unicodedata.normalize("NFC", unguarded(_TERMINAL_CODES.sub("", cell)))
            for cell in dict.fromkeys(found.cells)
        }
        if form.encoding_is_guess and (odd := [text for text in tidied if not text.isascii()]):
            name = "Windows-1252" if form.encoding == "cp1252" else form.encoding
            self._sheet.notes.assume(
                f"it is not UTF-8, so {cells.shown(odd[0])} was read as {name}. "
                "If that looks wrong, name the code page with --encoding"
            )
        return [tidied[cell] for cell in found.cells]

    def groups(self, column: str) -> dict[str, list[int]]:
        """Return the rows that share each label. Letter case and a number's spelling do not part them."""
        labels = self.texts(column)
        self.require([bool(label) for label in labels], column, "is empty, so its group is unknown")
        if all(map(cells.is_number, set(labels))):
            keys = self.numbers(column).tolist()
        else:
            keys = [unicodedata.normalize("NFKC", label).casefold().rstrip(".") for label in labels]
        rows: dict[object, list[int]] = {}
        for row, key in enumerate(keys):
            rows.setdefault(key, []).append(row)
        return {labels[found[0]]: found for found in rows.values()}

    def require(self, good: Iterable[bool], column: str, reason: str, unit: str | None = None) -> None:
        """Refuse the first row that is not `good`, quoting its cell: `'-3' must be positive`."""
        if (bad := np.flatnonzero(~np.asarray(good, bool))).size:
            raise self._sheet.cell_refusal(self._finder.require(Wanted.of(column, unit)), int(bad[0]), reason)

    def refuse_unused_hints(self) -> None:
        """Raise InputError for a --column or --unit that nothing asked for. Call it when all is read."""
        self._finder.refuse_unused_hints()

    def _parse(self, column: Column) -> Parsed:
        """Return a column's numbers, uncertainties and unit as written, reading it only once."""
        if column.number not in self._parsed:
            self._parsed[column.number] = parse(self._sheet, column, self._hints.decimal)
        return self._parsed[column.number]


# These serve our own commands, and are kept out of the public class.


def without_gaps(table: Table, gaps: Gaps) -> Table:
    """Leave out the rows that `gaps` names, and report them. Raises `gaps` if too little would be left."""
    if len(table) - len(gaps.rows) < min(2, len(table) - 1) or len(table) == len(gaps.rows):
        raise gaps
    reasons: dict[str, list[int]] = {}
    for row in gaps.rows:
        what = "holds a code for an overflow or a missing value" if gaps.column.cells[row] else "is empty"
        reasons.setdefault(f"{gaps.column} {what}", []).append(row)
    sheet = table._sheet.without(reasons)
    return Table(sheet, table._hints, table._finder.over(sheet))


def adopt(table: Table, key: str) -> bool:
    """Tell whether the table has a column for a key, taking the only one of its kind if no heading fits."""
    return table._finder.adopt(Wanted.of(key))


def sheet_of(table: Table) -> Sheet:
    """Return the table as it was written."""
    return table._sheet


def column_alone(table: Table, column: Column) -> tuple[Table, str]:
    """Return a fresh view of the table, and a key that means this column and no other in it."""
    key = f"column {column.number}"
    hinted = [
        name
        for name, chosen in table._hints.columns.items()
        if chosen in (column.heading, str(column.number))
    ]
    names = {
        units.fold(name) for name in (column.heading, headings.our_name(column.heading, "") or key, *hinted)
    }
    given = [unit for name, unit in table._hints.units.items() if units.fold(name) in names]
    unit = {key: given[0]} if given else {}
    finder = Finder(table._sheet, replace(table._hints, columns={}, units=unit), {key: column.number - 1})
    return Table(table._sheet, table._hints, finder), key
