"""Commands that take a folder of runs as one study: list, report and export."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.common import PLOT_FORMATS, AsJson, print_json, print_table, warn, writing
from rig.cli.options.analysis import kelvin
from rig.cli.options.groups import with_option_groups
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.study.folders import Selection
    from rig.study.runs import Study

EXPORT_FORMATS = (".csv", ".xlsx", ".tex", ".xml", *PLOT_FORMATS)
Temperatures = Annotated[
    list[float] | None,
    typer.Option(
        "--temperature-C", help="An isotherm's temperature. Lines are stated at the first one. Repeatable."
    ),
]


def _day(side: str) -> Any:
    """Make an option for a date that keeps the runs on one `side` of it, `before` or `after`."""
    text = f"Only runs that started on or {side} this day, as YYYY-MM-DD in UTC."
    return typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help=text)


class Status(StrEnum):
    """How a run stands."""

    RUNNING = "running"
    COMPLETE = "complete"
    STOPPED = "stopped"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Filters:
    """The options that choose among a study's runs."""

    salt: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only runs that hold this salt. Repeatable.")
    ] = None
    method: Annotated[str | None, typer.Option(metavar="NAME", help="Only runs that use this method.")] = None
    status: Annotated[Status | None, typer.Option(help="Only runs with this status.")] = None
    text: Annotated[
        str | None, typer.Option(help="Only runs with this in their path, title, sample or notes.")
    ] = None
    since: Annotated[datetime | None, _day("after")] = None
    until: Annotated[datetime | None, _day("before")] = None
    simulated: Annotated[
        bool | None, typer.Option("--simulated/--measured", help="Only simulated runs, or only real ones.")
    ] = None

    def selection(self) -> "Selection":
        """Return these options as a `Selection`, which tells whether a run is among those chosen."""
        from rig.study.folders import Selection

        salts = list(self.salt or ())
        if salts:
            from rig.properties.names import salt_named

            salts = [salt_named(name) or name for name in salts]
        since, until = (
            self.since.date() if self.since else date.min,
            self.until.date() if self.until else date.max,
        )
        method = self.method and self.method.lower()
        return Selection(salts, method, self.status, self.text or "", since, until, self.simulated)

    def study(self, folders: list[Path]) -> "Study":
        """Load the chosen runs, and warn of each that the fits leave out. Raises InputError."""
        from rig.study.runs import select_study

        study = select_study(folders, self.selection())
        for text in study.runs_left_out:
            warn(f"left out of the fits: {text}")
        return study


def register(app: typer.Typer) -> None:
    """Add `list`, `report` and `export` to the command line."""
    app.command("list")(list_runs)
    app.command()(report)
    app.command()(export)


@with_option_groups
def list_runs(
    filters: Filters,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder of runs.")] = Path(),
    as_json: AsJson = False,
) -> None:
    """List the runs in a folder, and in the folders under it."""
    from rig.properties.melt import name_shortener
    from rig.study.folders import entry_of, read_each

    entries, unreadable = read_each([folder], entry_of)
    chosen = list(filter(filters.selection().takes, entries))
    for problem in unreadable:
        warn(problem)
    if as_json:
        print_json({"runs": [entry.as_json() for entry in chosen], "unreadable": unreadable})
        return
    shorten = name_shortener(name for entry in entries for name in entry.melts)
    rows = [
        [
            str(entry.path),
            entry.started[:16].replace("T", " "),
            entry.status + ", simulated" * entry.simulated,
            ", ".join(entry.methods),
            str(entry.points),
            "; ".join(map(shorten, entry.melts)),
            entry.title,
        ]
        for entry in chosen
    ]
    if rows:
        print_table(["Run", "Started (UTC)", "Status", "Methods", "Points", "Melts", "Title"], rows)
    print(f"{len(chosen)} of {len(entries)} run(s)")


@with_option_groups
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or a folder of runs.")],
    filters: Filters,
    temperature: Temperatures = None,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write every table, each into a file named after this."),
    ] = None,
) -> None:
    """Write a run's report.html and results.csv afresh, or one report.html for a folder of runs."""
    from rig.export.tables import study_tables
    from rig.results.outputs import REPORT_NAME, write_outputs, write_page
    from rig.spreadsheets import write_tables
    from rig.study.findings import findings_of
    from rig.study.folders import is_run
    from rig.study.page import render_study

    if is_run(folder):
        write_outputs(folder)
    if csv or not is_run(folder):
        study = filters.study([folder])
        findings = findings_of(study, [kelvin(value) for value in temperature or ()])
        with writing():
            if not is_run(folder):
                write_page(folder / REPORT_NAME, render_study(study, findings, folder))
            if csv:
                _spare_run_files(csv)
                print("Tables:", *write_tables(csv, study_tables(study, findings)))
    print(f"Report: {(folder / REPORT_NAME).resolve()}")


@with_option_groups
def export(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Runs, or folders of runs.")],
    to: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="The file to write: .csv, .xlsx, .tex, .xml for ThermoML, or a .pdf, .svg or .png figure.",
        ),
    ],
    filters: Filters,
    temperature: Temperatures = None,
    figure: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="The figure to draw: a kind such as isotherms, lines or volumes, or a part of its name, or "
            "`all`. [default: the first]",
        ),
    ] = "",
    as_json: AsJson = False,
) -> None:
    """Write runs as a table, a workbook, LaTeX tables, ThermoML or a figure."""
    if (ending := to.suffix.lower()) not in EXPORT_FORMATS:
        raise InputError(f"--to {to}: end its name with one of {', '.join(EXPORT_FORMATS)}")
    if figure and ending not in PLOT_FORMATS:
        raise InputError(f"--figure needs a --to that ends in one of {', '.join(PLOT_FORMATS)}")
    _spare_run_files(to)
    study, temperatures = filters.study(folders), [kelvin(value) for value in temperature or ()]
    with writing():
        to.parent.mkdir(parents=True, exist_ok=True)
        try:
            files, figures = _export(study, to, temperatures, figure)
        except PermissionError:
            if not to.exists():
                raise
            files, figures = _export(study, to.with_suffix(f".latest{to.suffix}"), temperatures, figure)
            warn(f"{to} cannot be written, and is out of date; is it open in another program?")
    if as_json:
        print_json({"files": [str(file) for file in files], "figures": figures, "simulated": study.simulated})
        return
    print(
        f"Wrote {', '.join(map(str, files))}, from {len(study.runs)} run(s){', SIMULATED' * study.simulated}."
    )
    if len(figures) > len(files):
        print("--figure chooses among:", *figures, sep="\n  ")


def _export(study: "Study", to: Path, temperatures: list[float], figure: str) -> tuple[list[Path], list[str]]:
    """Write a study in the format of `to`. Return the files written, and any figures to choose from."""
    from rig.export import latex, tables, thermoml
    from rig.spreadsheets import write_csv, write_tables
    from rig.study.findings import findings_of

    match to.suffix.lower():
        case ".csv":
            write_csv(to, *tables.tidy_points(study))
        case ".xlsx":
            write_tables(to, tables.study_tables(study, findings_of(study, temperatures)))
        case ".tex":
            to.write_text(latex.as_latex(study, findings_of(study, temperatures)), encoding="utf-8")
        case ".xml":
            to.write_bytes(thermoml.as_thermoml(study, warn))
        case _:
            from rig.export.figures import named_figures, write_figures

            figures = named_figures(findings_of(study, temperatures).plots)
            return write_figures(figures, figure, study.simulated, to), list(figures)
    return [to], []


def _spare_run_files(path: Path) -> None:
    """Refuse to write over a run's own results.csv."""
    from rig.results.outputs import CSV_NAME
    from rig.study.folders import is_run

    if is_run(path.parent) and path.name.lower() == CSV_NAME:
        raise InputError(f"{path} is that run's own table, which saltrig writes again; choose another name")
