"""How fast this checkout rehearses, checks and reports a long sweep, beside release 1.0.0.

The release is installed from git into a scratch folder, and runs on the same Python and libraries. Every
time is the CPU time of a new process, start-up included. A computer's speed can change by half from one
minute to the next, so the two versions run at the same time, and on Linux on the same core.

    python -m benchmarks.release [ROUNDS]
"""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks.markdown import print_table

RELEASE = "668b3f9b216ebd66875bcf2ffe4e9bdaf8b9bc92"
CHECKOUT = Path(__file__).resolve().parents[1]
#: In °C: up, and part of the way down again.
SWEEP = [*range(820, 1001, 10), *range(990, 929, -10)]
#: Only the first of these starts cold, so it takes this many to last ten times as long as the sweep.
TEN_SWEEPS = [*range(820, 1001, 10), *range(990, 829, -10)] * 9
RUN_WITHOUT_REPORT = """
import pathlib, sys, tomllib
from rig.simulation.run import simulate
simulate(tomllib.loads(pathlib.Path(sys.argv[1]).read_text(encoding="utf-8")), pathlib.Path(sys.argv[2]))
"""

Figures = dict[str, float]


class Cost(NamedTuple):
    """What one process took, and what it printed."""

    seconds: float
    megabytes: float
    output: str


def python(source: Path, *arguments: object) -> Cost:
    """Run Python on the packages under `source`. Raises CalledProcessError if it fails."""
    command = [sys.executable, "-P", *map(str, arguments)]
    environment = os.environ | {
        "PYTHONPATH": str(source),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, encoding="utf-8") as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command, output)
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def saltrig(source: Path, *arguments: object) -> Cost:
    """Run the command of the version under `source`."""
    return python(source, "-m", "rig", *arguments)


def install_release(folder: Path) -> Path:
    """Install the release without its dependencies, and make sure that it is what gets imported."""
    origin = f"git+{CHECKOUT.as_uri()}@{RELEASE}"
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, origin]
    subprocess.run(install, check=True, stdout=sys.stderr)
    # pip has compiled the release. Where Python may not write bytecode, the checkout would compile each time.
    for package in CHECKOUT.glob("*/__init__.py"):
        compileall.compile_dir(package.parent, quiet=1)
    for source in (folder, CHECKOUT):
        found = python(source, "-c", "import rig.launch; print(rig.launch.__file__)").output
        assert Path(found.strip()).is_relative_to(source), found
    return folder


def write_experiment(path: Path, temperatures: Sequence[int]) -> Path:
    """Write the file of a pin and sinker sweep of NaCl."""
    tables = ["[sample]\ncomposition = { NaCl = 1.0 }", f"[sweep]\ntemperatures_C = {list(temperatures)}"]
    tables += [f'[[measure]]\nmethod = "{method}"' for method in ("pin", "sinker")]
    path.write_text("\n".join(tables), encoding="utf-8")
    return path


def rig_hours(results: str, temperatures: Sequence[int]) -> float:
    """Return how long a run lasted, from its JSON. One that left points out would be quick for no credit."""
    run = json.loads(results)
    values = [point.get("surface_tension_mN_m") or point.get("density_kg_m3") for point in run["points"]]
    assert run["status"] == "complete" and len(values) == 2 * len(temperatures) and all(values)
    return run["duration_s"] / 3600


def sweep(source: Path, experiment: Path, folder: Path) -> Figures:
    """Rehearse the sweep, in place of the one that the folder held."""
    shutil.rmtree(folder, ignore_errors=True)
    run = saltrig(source, "run", experiment, "--sim", "--json", "--out", folder)
    hours = rig_hours(run.output, SWEEP)
    return {
        "The sweep's rig time, h": hours,
        "The sweep with its report, s": run.seconds,
        "The same for each hour of rig time, s": run.seconds / hours,
    }


def check(source: Path, experiment: Path, folder: Path) -> Figures:
    """Check the sweep."""
    cost = saltrig(source, "check", experiment, "--json")
    hours = json.loads(cost.output)["duration_s"] / 3600
    return {"`check`, s": cost.seconds, "The rig time that `check` foretells, h": hours}


def report(source: Path, experiment: Path, folder: Path) -> Figures:
    """Report the sweep that `sweep` left in the folder."""
    seconds = saltrig(source, "report", folder).seconds
    return {"`report`, s": seconds, "The report's size, MB": (folder / "report.html").stat().st_size / 1e6}


def ask_for_help(source: Path, experiment: Path, folder: Path) -> Figures:
    """Print the help ten times."""
    return {"`--help`, s": mean(saltrig(source, "--help").seconds for _ in range(10))}


def side_by_side(slow: Callable[[], Figures], quick: Callable[[], Figures]) -> dict[str, tuple[float, float]]:
    """Do the slow job once, and the quick one again and again meanwhile. Return each figure for the two."""
    with ThreadPoolExecutor() as pool:
        then, now = pool.submit(slow), [quick()]
        while not then.done():
            now.append(quick())
    now = now[:-1] or now  # the last one had the core to itself for a while
    return {name: (value, mean(each[name] for each in now)) for name, value in then.result().items()}


def compare(folder: Path, rounds: int) -> None:
    """Print the two versions' mean figures, and the least and the greatest ratio of any round."""
    release, experiment = install_release(folder / "release"), write_experiment(folder / "sweep.toml", SWEEP)
    found = defaultdict(list)
    for job in (sweep, check, report, ask_for_help) * rounds:
        theirs = partial(job, release, experiment, folder / "theirs")
        for name, pair in side_by_side(theirs, partial(job, CHECKOUT, experiment, folder / "ours")).items():
            found[name].append(pair)
    rows = []
    for name, pairs in found.items():
        then, now = map(mean, zip(*pairs, strict=True))
        ratios = [first / second for first, second in pairs]
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        rows.append([name, f"{then:.3g}", f"{now:.3g}", f"{then / now:.2f}", spread])
    print_table([f"{len(SWEEP)} temperatures, pin and sinker", "1.0.0", "Now", "Ratio", "By round"], rows)


def run_alone(temperatures: Sequence[int], folder: Path) -> Figures:
    """Rehearse a sweep with no report, in place of the one that the folder held."""
    shutil.rmtree(folder, ignore_errors=True)
    experiment = write_experiment(folder.with_suffix(".toml"), temperatures)
    cost = python(CHECKOUT, "-c", RUN_WITHOUT_REPORT, experiment, folder)
    return {"seconds": cost.seconds, "megabytes": cost.megabytes}


def scale(folder: Path) -> None:
    """Print the cost of the sweep, and of one that is ten times as long. Memory is the process's peak."""
    sweeps = [(TEN_SWEEPS, folder / "long"), (SWEEP, folder / "short")]
    found = side_by_side(*(partial(run_alone, *each) for each in sweeps))
    rows, runs = [], []
    for (temperatures, out), seconds, megabytes in zip(sweeps, *found.values(), strict=True):
        costs = [saltrig(CHECKOUT, "results", out, "--json"), saltrig(CHECKOUT, "report", out)]
        runs.append((hours := rig_hours(costs[0].output, temperatures), seconds))
        figures = [
            f"{each.seconds:.1f} s, {each.megabytes:.0f} MB"
            for each in (Cost(seconds, megabytes, ""), *costs)
        ]
        rows.append([f"{hours:.1f} h", f"{hours * 3600 / seconds:,.0f}", *figures])
    print_table(["Rig time", "Times real time", "The run", "`results`", "`report`"], rows)
    longer, slower = (long / short for long, short in zip(*runs, strict=True))
    print(f"A run {longer:.1f} times as long takes {slower:.1f} times the time.\n")


def main(rounds: int = 3) -> None:
    """Print every table."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory(prefix="saltrig-bench-") as name:
        compare(Path(name), rounds)
        scale(Path(name))
        demo = saltrig(CHECKOUT, "demo", "--out", Path(name) / "demo")
        print(f"`saltrig demo` takes {demo.seconds:.1f} s.\n")
    # Last, since what this process has imported counts in the peak memory of its children.
    from benchmarks import reading_cost

    reading_cost.main("saltrig", "PyMeasure")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
