"""Writes the files that are made from a record: `results.csv` and `report.html`."""

import contextlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from rig.errors import Failure
from rig.record.reader import Record
from rig.results.load import Results, origin_of, results_of
from rig.results.report.table import points_table
from rig.spreadsheets import write_csv

CSV_NAME, REPORT_NAME = "results.csv", "report.html"
#: These names are tried in turn, since Windows lets nobody write a file that Excel has open.
SPARE_CSV_NAMES = ("results.latest.csv", "results.latest-2.csv", "results.latest-3.csv")


def refresh_outputs(folder: Path) -> None:
    """Write the table and the report of a run that was cut off before it could. A failure is ignored."""
    with Record(folder) as record:
        if record.status() != "interrupted":
            return
    with contextlib.suppress(Failure):
        write_outputs(folder)


def write_outputs(folder: Path) -> Results:
    """Write a run's table and report afresh, and returns its results.

    Raises Failure if either cannot be written, after it has tried both.
    """
    from rig.results.report.page import render_report

    with Record(folder) as record:
        results = results_of(record)
        try:
            try:
                _write_table(folder, results)
            finally:
                write_page(folder / REPORT_NAME, render_report(record, results))
        except OSError as error:
            problem = f"cannot write {error.filename or folder}: {error.strerror}"
            raise Failure(
                f"{problem}. The record is whole, and `saltrig report {folder}` tries again"
            ) from error
    return results


def write_page(path: Path, pieces: Iterable[str]) -> None:
    """Replace a page in one step, so that a browser never finds half of it. Raises OSError."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.new")
    try:
        with draft.open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(pieces)
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _write_table(folder: Path, results: Results) -> None:
    """Write `results.csv`, or a spare file with a warning if that is locked. Raises OSError if all are."""
    table, refusals = points_table({origin_of(results).name: results}), []
    for name in (CSV_NAME, *SPARE_CSV_NAMES):
        try:
            write_csv(folder / name, *table)
            break
        except OSError as error:
            refusals.append(error)
    else:
        raise refusals[0]
    for outdated in set(SPARE_CSV_NAMES) - {name}:
        with contextlib.suppress(OSError):
            (folder / outdated).unlink()
    if refusals:
        with contextlib.suppress(OSError):  # the terminal may be gone
            print(
                f"warning: {folder / CSV_NAME} cannot be written ({refusals[0].strerror}); is it open in "
                f"Excel? It is out of date, and the new table is {name}",
                file=sys.stderr,
            )
