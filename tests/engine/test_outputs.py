"""What a run leaves behind, and what `check` says beforehand."""

import json
import re
import subprocess
import sys

import pytest

from rig.engine.planning import parse_experiment
from rig.settings.files import merged
from rig.simulation.builtin import builtin_rig
from rig.tables import read_table
from tests.support.runs import EMF, HOT, HOT_CELL, PIN, fault, write_toml

HOSTILE = '=cmd|"x" <script>alert(1)</script> $\\frac$'


def test_a_run_gives_json_a_table_and_a_report_in_which_text_stays_text(saltrig, tmp_path):
    experiment = merged(PIN, {"title": HOSTILE, "sweep": {"temperatures_C": [860, 865]}})
    files = write_toml(tmp_path / "e.toml", experiment), "--world", write_toml(tmp_path / "w.toml", HOT)
    folder = tmp_path / "run"
    outcome = saltrig("run", *files, "--sim", "--out", folder, "--json")
    results = json.loads(outcome.out)
    assert (outcome.status, results["status"], results["simulated"]) == (0, "complete", True)
    assert results == json.loads(saltrig("results", folder, "--json").out)
    [fit] = results["fits"]
    assert fit["slope"] == pytest.approx(-0.07188, abs=0.02)

    table = read_table(folder / "results.csv")
    for key in ("surface_tension_mN_m", "u_surface_tension_mN_m"):
        assert table.numbers(key) == pytest.approx([point[key] for point in results["points"]])

    report = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in report and "&lt;script&gt;" in report
    assert "Simulated run" in report and "pin radius" in report
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', report))

    before = (folder / "run.sqlite").read_bytes()
    assert saltrig("run", *files, "--sim", "--out", folder).status == 2
    assert (folder / "run.sqlite").read_bytes() == before


def test_check_rehearses_and_gives_the_supplies(saltrig, tmp_path):
    world = write_toml(tmp_path / "w.toml", HOT_CELL)
    outcome = saltrig("check", write_toml(tmp_path / "e.toml", EMF), "--world", world, "--json")
    found = json.loads(outcome.out)
    assert outcome.status == 0 and found["ok"]
    assert 0 < found["gas_L"]["hydrogen"] < 0.2 * found["duration_s"] / 60
    assert 3 <= found["base_mL"] < 10


EVEN = merged(PIN, {"sweep": {"temperatures_C": [880, 870, 860, 850, 840, 830], "steady_s": 30}})


def checked(saltrig, folder, world, *options, experiment=EVEN):
    files = write_toml(folder / "e.toml", experiment), "--world", write_toml(folder / "w.toml", world)
    return json.loads(saltrig("check", *files, "--json", *options).out)


def test_check_reckons_the_middle_of_an_even_sweep_about_as_it_would_rehearse_it(saltrig, tmp_path):
    purged = merged(EVEN, {"prepare": {"purge_L": 0.1}})
    short, whole = (
        checked(saltrig, tmp_path, HOT, *how, experiment=purged) for how in ([], ["--every-step"])
    )
    assert (short["reckoned_steps"], whole["reckoned_steps"]) == (3, 0)
    assert short["duration_s"] == pytest.approx(whole["duration_s"], rel=0.08)
    assert short["gas_L"] == pytest.approx(whole["gas_L"], rel=0.08)


def test_check_rehearses_every_step_once_one_is_flagged(saltrig, tmp_path):
    one_dip = EVEN | {"measure": [{"method": "plate", "repeats": 1}]}
    found = checked(saltrig, tmp_path, merged(HOT, {"probe": {"contact_angle_deg": 35}}), experiment=one_dip)
    assert found["reckoned_steps"] == 0 and any("at 850 °C" in flag for flag in found["flags"])


def test_check_meets_a_fault_that_a_shorter_rehearsal_would_miss(saltrig, tmp_path):
    found = checked(saltrig, tmp_path, merged(HOT, {"fault": [fault("lift", "stall", 3000)]}))
    assert found["reckoned_steps"] == 0 and "stalled" in found["problems"][0]


def test_check_fails_when_the_rehearsal_does(saltrig, tmp_path):
    world = write_toml(tmp_path / "w.toml", merged(HOT, {"fault": [fault("lift", "stall", 0)]}))
    outcome = saltrig("check", write_toml(tmp_path / "e.toml", PIN), "--world", world)
    assert outcome.status == 1 and "stalled" in outcome.err


def test_check_warns_of_what_cannot_be_left_alone(saltrig, tmp_path):
    rig = builtin_rig(parse_experiment(EMF, "").measures, {"barometer": {"driver": "wall_barometer"}})
    rig["furnace"]["driver"] = "eurotherm_2400"
    del rig["valves"]["heartbeat_s"]
    files = write_toml(tmp_path / "e.toml", EMF), "--rig", write_toml(tmp_path / "r.toml", rig)
    outcome = saltrig("check", *files, "--no-rehearse")
    assert outcome.status == 0
    assert all(words in outcome.err for words in ("cannot be left alone", "holds its set point", "heartbeat"))


def test_what_a_users_code_has_dropped_is_finalised_as_the_command_exits():
    code = """
import gc
from rig.cli import main

class Log:
    def __del__(self):
        print("closed")

gc.disable()
log = Log()
log.owner = log
del log
main(["version"])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split()[-1] == "closed"
