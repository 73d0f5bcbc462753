"""Turns the sections of an analysis into tables for a spreadsheet."""

from collections.abc import Collection, Mapping

from rig.fitting.analysis import Row, as_cells, listed
from rig.spreadsheets import TableToWrite


def tables_of(
    sections: Mapping[str, list[Row] | Row], is_simulated: bool, always: Collection[str] = ("fits",)
) -> dict[str, TableToWrite]:
    """Return a table for each section that has rows or is among `always`, with every digit.

    Rows that are nested in a row, such as a model's `points`, get a table of their own.
    """
    tables: dict[str, list[Row]] = {}
    for name, rows in sections.items():
        if rows or name in always:
            tables[name] = listed(rows)
        for row in listed(rows):
            labels = {key: row[key] for key in ("system", "temperature_C", "model", "group") if key in row}
            for key, cell in row.items():
                if isinstance(cell, list) and cell and isinstance(cell[0], dict):
                    tables.setdefault(f"{name}_{key}", []).extend(labels | inner for inner in cell)
    mark = {"simulated": True} if is_simulated else {}
    return {name: as_cells(row | mark | row for row in rows) for name, rows in tables.items()}
