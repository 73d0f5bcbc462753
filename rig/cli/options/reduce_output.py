"""Where the `saltrig reduce` commands put their points: the terminal, JSON, a table, plots."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.common import AsJson, check_plot_name, print_json, print_table, warn, writing
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.from_tables.readings import Reduced

MOST_PLOTS = 24


@dataclass(frozen=True)
class OutputOptions:
    """The options that say where the reduced points go."""

    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the points to a .csv or .xlsx file.")
    ] = None
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the plots into a .png, .svg or .pdf.")
    ] = None
    as_json: AsJson = False

    def check(self, source: Path) -> None:
        """Raise InputError, before any work is done, for a file that cannot or must not be written."""
        check_plot_name(self.plot)
        for path in (self.csv, self.plot):
            if path and path.exists() and source.exists() and path.samefile(source):
                raise InputError(f"{path} holds the readings, so it is not overwritten: choose another name")

    def deliver(self, reduced: "Reduced", notes: Mapping[str, Any]) -> None:
        """Write and print the points, with the reader's `notes` in the JSON. Raises InputError."""
        from rig.from_tables import output

        points = reduced.points
        if not all(
            math.isfinite(value.value + value.u) for point in points for value in point.values.values()
        ):
            raise InputError("the readings give no finite result: check their units")
        self._write(reduced)
        if self.as_json:
            for remark in output.remarks(points):
                warn(remark)
            print_json({"points": [point.as_json() for point in points], **notes})
            return
        for index, block in enumerate(output.blocks(points)):
            print(end="\n" if index else "")
            print_table(*block)
        if remarks := output.remarks(points):
            print("", *remarks, sep="\n")
        for remark in remarks:
            if remark.startswith("Flag unusual_") and not sys.stdout.isatty():  # lest it vanish into a file
                warn(remark)

    def _write(self, reduced: "Reduced") -> None:
        """Write the points to the `--csv` file and the plots to the `--plot` file, if those were given."""
        from rig.from_tables.output import as_table
        from rig.spreadsheets import write_table

        with writing():
            if self.csv:
                write_table(self.csv, *as_table(reduced.points))
            if self.plot:
                from rig.results.report.draw import save

                if len(reduced.plots) > MOST_PLOTS:
                    warn(f"only the first {MOST_PLOTS} of {len(reduced.plots)} plots are drawn")
                save(reduced.plots[:MOST_PLOTS], self.plot)
