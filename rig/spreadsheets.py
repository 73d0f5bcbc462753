"""Writes a table that a spreadsheet opens as it is, and in which no text can become a formula."""

import csv
import io
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from rig.errors import InputError

#: A table to be written: its headings, and its rows of cells.
TableToWrite: TypeAlias = tuple[Sequence[str], Iterable[Sequence[object]]]
#: Spreadsheet formats that we cannot write. Text under such a name would only make Excel complain.
OTHER_WORKBOOKS = (".xls", ".xlsm", ".xlsb", ".ods")

# A spreadsheet set to another locale starts a new cell after a semicolon or a tab, even inside our quotes.
_CELL_START = r"(^|[;\t\r\n])"
_FORMULA = r"(?=[ '\"\u00a0]{0,100}[=+\-@＝＋－＠])"
_NEEDS_GUARD = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write one table, as a workbook if the name ends in .xlsx and else as CSV. Raises as `write_tables`."""
    write_tables(path, {"table": (headings, rows)})


def write_tables(path: Path, tables: Mapping[str, TableToWrite]) -> list[Path]:
    """Write several tables, and return the files that hold them.

    A name that ends in .xlsx gives one workbook. Otherwise the first table goes into `path` as CSV, and each
    other beside it, with its name added. Raises InputError for another kind of workbook, and OSError.
    """
    if (ending := path.suffix.lower()) in OTHER_WORKBOOKS:
        raise InputError(f"{path}: saltrig cannot write {ending} files; end the name with .xlsx or .csv")
    if ending == ".xlsx":
        _write_workbook(path, tables)
    else:
        for file, table in zip(files_for(path, tables), tables.values(), strict=True):
            write_csv(file, *table)
    return files_for(path, tables)


def files_for(path: Path, names: Iterable[str]) -> list[Path]:
    """Return the files that `write_tables` would write for tables of these names."""
    others = [] if path.suffix.lower() == ".xlsx" else list(names)[1:]
    return [path, *(path.with_name(f"{path.stem}-{name}{path.suffix}") for name in others)]


def fit_for_xml(text: str) -> str:
    """Return the text without the characters that no XML file may hold."""
    return _NOT_IN_XML.sub("", text)


def write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table with every digit of its numbers. None and NaN become empty cells. Raises OSError."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, headings))
    writer.writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    # Excel needs the byte-order mark to read UTF-8. Plain ASCII is spared it, as it trips simple scripts.
    path.write_bytes(content.encode("ascii" if content.isascii() else "utf-8-sig", "replace"))


def guarded(text: str) -> str:
    """Return the text with an apostrophe wherever a spreadsheet would see a formula start."""
    return _NEEDS_GUARD.sub(r"\1'", _CONTROL.sub("", text).strip())


def unguarded(text: str) -> str:
    """Return the text without the apostrophes that `guarded` adds."""
    return _GUARDED.sub(r"\1", text)


def _write_workbook(path: Path, tables: Mapping[str, TableToWrite]) -> None:
    """Write the tables as the sheets of an xlsx workbook, in which no text can become a formula."""
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, (headings, rows) in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        widths = [len(heading) for heading in headings]
        for number, row in enumerate([headings, *rows], 1):
            for index, value in enumerate(row):
                if isinstance(value, numbers.Real):
                    if math.isfinite(value):
                        sheet.cell(number, index + 1, value if isinstance(value, int) else float(value))
                elif value is not None and (text := fit_for_xml(str(value))):
                    cell = sheet.cell(number, index + 1, text)
                    cell.data_type = "s"  # or it would be a formula if it starts with =
                    if text[0] in "=+-@":
                        cell.quotePrefix = True  # and it stays text when someone edits the cell
                    widths[index] = max(widths[index], len(text))
        for index, width in enumerate(widths, 1):
            sheet.cell(1, index).font = Font(bold=True)
            sheet.column_dimensions[get_column_letter(index)].width = min(max(width + 2, 11), 50)
    content = io.BytesIO()
    book.save(content)
    path.write_bytes(content.getvalue())


def _cell(value: object) -> str:
    """Write a value for a CSV file: a number with every digit, and text so that it is no formula."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return repr(float(value)) if math.isfinite(value) else ""
    return guarded(str(value))
