"""The tables of a study as a spreadsheet takes them: points, fits, budgets and samples."""

import math
from collections.abc import Iterator

from rig.export.sections import tables_of
from rig.fitting.analysis import Analysis, Row
from rig.results.load import origin_of
from rig.results.report.table import points_table
from rig.spreadsheets import TableToWrite
from rig.study.findings import verdict_rows
from rig.study.runs import Study


def tidy_points(study: Study, *, budgets: bool = True) -> TableToWrite:
    """Return a row for each point of each run, with the reason of any that is left out."""
    return points_table({run.name: run.results for run in study.runs}, budgets=budgets)


def study_tables(study: Study, findings: Analysis) -> dict[str, TableToWrite]:
    """Return every table of the study by name. In each, a column says whether its rows are simulated."""
    fitted = {key: section.rows for key, section in findings.sections.items()}
    lines = fitted.pop("lines")
    left_out = [*verdict_rows(study), *({"used": False, "reason": text} for text in study.runs_left_out)]
    rows = {
        "fits": lines,
        "budgets": list(_budgets(study)),
        "samples": list(_samples(study)),
        "left_out": left_out,
        "runs": list(_runs(study)),
        **fitted,
        "cautions": [{"caution": text} for text in findings.all_flags()],
    }
    tables = tables_of(rows, study.simulated, always=("fits", "budgets", "samples"))
    return {"points": tidy_points(study, budgets=False), **tables}


def _budgets(study: Study) -> Iterator[Row]:
    """Yield a row for each term in the uncertainty budget of each value of each point."""
    for run in study.runs:
        for number, point in enumerate(run.results.points, 1):
            for key, value in point.values.items():
                for term in value.budget:
                    yield {
                        "run": run.name,
                        "point": number,
                        "quantity": key,
                        "term": term.name,
                        "u": term.u,
                        "dof": None if math.isinf(term.dof) else term.dof,
                        "shared": term.shared,
                        "default": term.name in point.details.get("defaults", ()),
                        "variance_percent": 100 * (term.u / value.u) ** 2 if value.u else None,
                        "simulated": run.results.simulated,
                    }


def _samples(study: Study) -> Iterator[Row]:
    """Yield a row for each salt of each run's melts, with its mole fraction, mass and origin."""
    for run in study.runs:
        for melt in {melt.name: melt for melt in origin_of(run.results).melts.values()}.values():
            for salt, fraction in melt.composition.items():
                yield {
                    "run": run.name,
                    "melt": melt.name,
                    "common_name": melt.common_name,
                    "salt": salt,
                    "mole_fraction": fraction,
                    "u_mole_fraction": melt.u_composition.get(salt) or None,
                    "mass_g": melt.mass_g.get(salt),
                    "u_mass_g": melt.u_mass_g.get(salt),
                    **melt.provenance,
                    "simulated": run.results.simulated,
                }


def _runs(study: Study) -> Iterator[Row]:
    """Yield a row for each run, with its title, start, status, rig and notes."""
    for run in study.runs:
        yield {
            "run": run.name,
            "title": run.entry.title,
            "started": run.entry.started,
            "status": run.entry.status,
            "revision": run.results.revision,
            "rig": origin_of(run.results).rig.name,
            "notes": " | ".join(note["text"] for note in run.results.notes),
            "simulated": run.results.simulated,
        }
