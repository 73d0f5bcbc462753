"""What `saltrig fit` and `saltrig salt` share: where their data comes from, and where their tables go."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.common import AsJson, check_plot_name, print_json, print_table, warn, writing
from rig.cli.options.tables import TableOptions
from rig.errors import InputError
from rig.reduction.constants import ZERO_CELSIUS
from rig.text import printable

if TYPE_CHECKING:
    from rig.fitting.analysis import Analysis, Row
    from rig.point import Point
    from rig.properties import OwnSalt
    from rig.tables import Table

OwnSalts = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A TOML file with [salts.NAME] tables, such as an experiment."),
]
MAX_PLOTS = 60


@dataclass
class FitData:
    """What a fit is given: any table, or else points from runs or from the tables that saltrig wrote."""

    table: "Table | None"
    points: "Sequence[Point]"
    is_simulated: bool
    own_salts: "dict[str, OwnSalt]"
    #: A row about each point that the fit could not use.
    left_out: "list[Row]" = field(default_factory=list)


@dataclass(frozen=True)
class Sources:
    """The options that say where a fit's data come from."""

    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE | DIR...", help="One table; or runs, folders of runs, or results.csv files."
        ),
    ]
    method: Annotated[str | None, typer.Option(help="Use only the runs' points by this method.")] = None
    keep_flagged: Annotated[
        bool, typer.Option("--keep-flagged", help="Use the runs' flagged points too.")
    ] = False

    @property
    def name(self) -> str:
        """The name that messages give the sources."""
        return str(self.paths[0]) if len(self.paths) == 1 else "the runs"

    def read(
        self,
        reading: TableOptions,
        own_salts: Path | None = None,
        keys: Sequence[str] = (),
        by: Sequence[str] = (),
    ) -> FitData:
        """Read a table, or points from runs and from saltrig's tables with `keys`. Raises InputError."""
        paths = list({path.resolve(): path for path in self.paths}.values())
        folders, tables = [p for p in paths if p.is_dir()], [reading.read(p) for p in paths if not p.is_dir()]
        if not tables and any(vars(reading).values()):
            raise InputError("the options on how to read a table do not apply to runs")
        if folders and by:
            raise InputError("--by is for a file; runs are grouped by melt and method")

        from rig.settings.own_salts import load_own_salts
        from rig.study import own_table
        from rig.study.runs import load_study

        own = load_own_salts(own_salts)
        if others := [table for table in tables if not own_table.is_own_table(table, keys)]:
            if len(paths) > 1:
                raise InputError(f"{others[0].source} is not saltrig's own; give one table, or else runs")
            if self.method or self.keep_flagged:
                raise InputError("--method and --keep-flagged are for runs, not for a table")
            return FitData(others[0], (), own_table.is_simulated(others[0]), own)
        points = [point for table in tables for point in own_table.read_points(table, by, own, warn)]
        if folders:
            study = load_study(*folders)
            for text in study.runs_left_out:
                warn(f"left out of the fit: {text}")
            points += study.points
            own = own | study.own_salts | (own if own_salts else {})
        if (measured := [p for p in points if not p.details["simulated"]]) and len(measured) < len(points):
            warn("the simulated points are left out of the fit, since others were measured")
        return FitData(None, measured or points, not measured, own)

    def chosen(self, data: FitData, *keys: str) -> "list[Point]":
        """Return the usable points that hold all the keys. Raises InputError if there is none."""
        from rig.study.choosing import choose_points

        points, data.left_out = choose_points(
            self.name, data.points, keys, self.method, self.keep_flagged, warn
        )
        return points


@dataclass(frozen=True)
class Outputs:
    """The options that say where an analysis goes."""

    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the plots into a .png, .svg or .pdf.")
    ] = None
    csv: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the first table here and the others beside it, or all into an .xlsx."
        ),
    ] = None
    as_json: AsJson = False

    def show(self, analysis: "Analysis", inputs: Sequence[Path], data: FitData) -> None:
        """Write the files that were asked for, but over none of the `inputs`, and print the analysis."""
        from rig.fitting.analysis import Section, as_text, listed
        from rig.properties.melt import name_shortener

        if data.left_out:
            analysis.sections["left_out"] = Section("", data.left_out)  # the terminal was warned of them
        is_simulated = data.is_simulated
        with writing():
            files = self._write(analysis, inputs, is_simulated)
        for flag in analysis.all_flags():
            warn(flag)
        if len(files) > 1:
            print("Tables:", *files, file=sys.stderr)
        if self.as_json:
            notes = data.table.notes() if data.table is not None else {}
            print_json(analysis.as_json() | notes | ({"simulated": True} if is_simulated else {}))
            return
        shown = [
            (title, *as_text(listed(rows))) for title, rows in analysis.sections.values() if title and rows
        ]
        shorten = name_shortener(cell for _, _, cells in shown for row in cells for cell in row)
        for index, (title, headings, cells) in enumerate(shown):
            print("\n" * bool(index) + printable(title) + " (SIMULATED)" * is_simulated)
            print_table(headings, (list(map(shorten, row)) for row in cells))

    def _write(self, analysis: "Analysis", inputs: Sequence[Path], is_simulated: bool) -> list[Path]:
        """Write the plots and the tables, and return the files that hold the tables."""
        from rig.export.sections import tables_of
        from rig.spreadsheets import files_for, write_tables

        sections = {key: section.rows for key, section in analysis.sections.items()}
        tables = tables_of(sections, is_simulated) if self.csv else {}
        for path in filter(None, (self.plot, *(files_for(self.csv, tables) if self.csv else ()))):
            if path.resolve() in [source.resolve() for source in inputs]:
                raise InputError(f"{path} holds the data; write to another file")
        if self.plot:
            from rig.export.figures import save_plots

            check_plot_name(self.plot)
            if not 0 < len(analysis.plots) <= MAX_PLOTS:
                raise InputError(f"--plot draws 1 to {MAX_PLOTS} plots, and this makes {len(analysis.plots)}")
            save_plots(analysis.plots, is_simulated, self.plot)
        return write_tables(self.csv, tables) if self.csv else []


def finite(option: str, value: float) -> float:
    """Return an option's value. Raises InputError if it is NaN, or too large to compute with."""
    if not abs(value) < 1e100:
        raise InputError(f"{option} {value:g} is no number that a line can be read at")
    return value


def kelvin(celsius: float, option: str = "--temperature-C") -> float:
    """Return an option's temperature in kelvin. Raises InputError if no melt can be so hot or cold."""
    if not -70 < celsius < 3000:
        raise InputError(f"{option} {celsius:g} is no temperature of a melt")
    return celsius + ZERO_CELSIUS
