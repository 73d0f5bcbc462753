"""Whole simulated runs of the EMF method."""

import json
from pathlib import Path

import pytest

from rig.record.reader import Record
from rig.settings.files import merged
from rig.simulation.run import simulate
from tests.support.runs import fault, flag_names

CONTRACT = Path(__file__).parents[1] / "data" / "contract"
#: A small, quick cell keeps the runs short. The contract's run has the default one.
QUICK_RIG = {"valves": {"gas_space_mL": 10}}
QUICK_WORLD = {
    "start": {"temperature_C": 700},
    "cell": {"corrected_emf": {"at_C": 700, "V": 1.8, "decrease_per_K": 7e-4}, "lag_s": 15},
}
BY_EYE = {
    "hydrogen": None,
    "flow_meter": {"driver": "soap_film"},
    "barometer": {"driver": "wall_barometer"},
    "pressure": {"driver": "manometer"},
    "electrometer": {"driver": "keithley_6517"},
}


@pytest.fixture
def run(tmp_path):
    def go(world=None, rig=None, temperatures=(700,), **measure):
        experiment = {
            "sample": {"composition": {"LiF": 0.67, "BeF2": 0.33}},
            "sweep": {"temperatures_C": list(temperatures)},
            "measure": [{"method": "emf", "titrations": 3, "dose_mL": 0.4, "steady_min": 1} | measure],
        }
        world = merged(QUICK_WORLD, world or {})
        done = simulate(experiment, tmp_path / "run", world=world, rig=QUICK_RIG | (rig or {}))
        assert done.truth["damage"] == []
        return done

    return go


def error_mV(point):
    return 1e3 * (point["corrected_emf_V"] - 1.8 + 7e-4 * (point["temperature_C"] - 700))


def test_the_contracts_experiment_recovers_its_world(saltrig, tmp_path):
    files = CONTRACT / "emf.toml", "--sim", "--world", CONTRACT / "emf.world.toml"
    assert saltrig("run", *files, "--out", tmp_path / "run").status == 0
    results = json.loads(saltrig("results", tmp_path / "run", "--json").out)
    assert [round(point["temperature_C"], -1) for point in results["points"]] == [700, 600]
    for point in results["points"]:
        truth = 1.8192 - 0.0006944 * (point["temperature_C"] - 650)
        assert point["corrected_emf_V"] == pytest.approx(truth, abs=0.5e-3)
        assert point["p_hf_atm"] / (point["p_hf_atm"] + point["p_h2_atm"]) == pytest.approx(0.042, rel=0.01)
        assert point["flags"] == []
    truth = json.loads((tmp_path / "run" / "truth.json").read_text(encoding="utf-8"))
    assert truth["damage"] == []
    assert not any(truth["state"]["Cell"]["valves"].values())
    assert truth["state"]["Titrator"]["base_used_mL"] <= 2 * 6.4 + 0.01  # what `check` reckons with


@pytest.mark.parametrize(("is_corrected", "expected_mV"), [(False, -1.3), (True, 0)])
def test_a_rig_read_by_eye_with_a_vessel_that_loses_hydrogen(run, is_corrected, expected_mV):
    done = run(
        {"cell": {"hydrogen_loss_mL_s": 0.035, "hf_wander_percent": 0}}, BY_EYE, hydrogen_loss=is_corrected
    )
    [point] = done.results["points"]
    assert error_mV(point) == pytest.approx(expected_mV, abs=0.4)
    assert (point["details"]["hydrogen_from"], point["flags"]) == ("flow_meter", [])


def test_an_operator_slower_than_the_titrations_gives_no_result_and_no_acid(run):
    slow = BY_EYE | {"flow_meter": {"driver": "soap_film", "volume_mL": 900}, "safety": {"attempts": 1}}
    assert flag_names(run(rig=slow).results["points"][0]) == ["not_read"]


@pytest.mark.parametrize(("lost", "expected"), [(0, []), (6, ["hf_imbalance"])])
def test_the_inflow_shows_hf_that_is_lost_in_the_cell(run, lost, expected):
    [point] = run({"cell": {"hf_loss_percent": lost}}, inflow_titrations=3).results["points"]
    assert point["hf_out_over_in"] == pytest.approx(1 - lost / 100, abs=0.015)
    assert flag_names(point) == expected


@pytest.mark.parametrize(
    ("world", "flag"),
    [
        ({"cell": {"poisoning_mV_h": 40}}, "falling_potential"),
        ({"cell": {"lag_s": 400}}, "not_steady"),
        ({"cell": {"hf_wander_percent": 10, "hf_wander_s": 30}}, "titration_scatter"),
    ],
)
def test_a_doubtful_cell_is_flagged(run, world, flag):
    assert flag in flag_names(run(world, max_wait_min=4).results["points"][0])


def test_a_meter_whose_zero_stays_off_is_flagged(run, monkeypatch):
    async def off_zero(meter):
        return 0.5e-3

    monkeypatch.setattr("drivers.instruments.keithley_6514.Keithley6514.read_shorted", off_zero)
    assert flag_names(run(titrations=2).results["points"][0]) == ["meter_zero"]


def test_each_calibration_error_moves_the_result_as_its_budget_says(run):
    errors = {
        "titrator": {"dose_error": -0.005, "base_mol_L": 0.999, "ph_error": 0.1},
        "gas": {"flow_error": {"hydrogen": -0.004}},
        "thermocouple": {"error_K": -0.5},
    }
    names = ("burette", "base", "pH", "hydrogen", "thermocouple calibration")
    [point] = run(errors | {"cell": {"hf_wander_percent": 0}}, dose_mL=1.5).results["points"]
    terms = {
        name: abs(t["u"])
        for name in names
        for t in point["budgets"]["corrected_emf_V"]
        if t["name"].startswith(name)
    }
    assert -error_mV(point) == pytest.approx(1e3 * sum(terms.values()), abs=0.1)


@pytest.mark.parametrize(
    "trouble",
    [
        fault("burette", "stall", 240, for_s=100),
        fault("ph", "silence", 300, for_s=90),
        fault("valves", "power_cycle", 300),
        fault("valves", "silence", 300, for_s=120),
    ],
    ids=lambda trouble: f"{trouble['instrument']} {trouble['kind']}",
)
def test_a_fault_while_titrating_costs_only_that_try(run, trouble, tmp_path):
    [point] = run({"fault": [trouble]}).results["points"]
    assert abs(error_mV(point)) < 0.5
    assert point["flags"] == []
    with Record(tmp_path / "run") as record:
        assert any(event.details["text"].startswith("Holding") for event in record.events("note"))


@pytest.mark.parametrize(
    ("kind", "alarm"), [("stuck_route", "stuck_route"), ("blocked_exit", "over_pressure")]
)
def test_a_broken_gas_line_stops_the_run_before_harm_is_done(run, kind, alarm):
    done = run({"fault": [fault("valves", kind, 300)]}, temperatures=(700, 700))
    assert (done.results["status"], done.results["alarms"][0]["name"]) == ("stopped", alarm)
    assert not done.truth["state"]["Cell"]["valves"]["hf"]


@pytest.mark.parametrize("at_s", [0, 300, 400, 500])
def test_a_ph_meter_that_freezes_for_minutes_is_waited_for_and_wastes_no_base(run, tmp_path, at_s):
    [point] = run({"fault": [fault("ph", "frozen", at_s, 280)]}).results["points"]
    assert abs(error_mV(point)) < 0.5 and not point["flags"]
    with Record(tmp_path / "run") as record:
        assert record.readings("ph").value.max() < 12.1


def test_a_repeat_that_the_syringe_cannot_last_is_not_begun(run):
    done = run({"fault": [fault("valves", "power_cycle", 350)]}, {"burette": {"syringe_mL": 2}})
    assert flag_names(done.results["points"][0]) == ["out_of_base"]


@pytest.mark.parametrize(("cooling_K", "expected"), [(0, []), (4, ["flow_dependent"])])
def test_a_second_flow_shows_gas_that_cools_the_electrode(run, cooling_K, expected):
    world = {"cell": {"gas_cooling_K_per_100mL_min": cooling_K, "hf_wander_percent": 0.1}}
    [point] = run(world, flow_test_mL_min=70).results["points"]
    # Each kelvin is worth 0.7 mV in the corrected potential, and 0.27 mV in the logarithm.
    assert 1e3 * point["flow_effect_V"] == pytest.approx(-0.97 * cooling_K * 0.5 / 0.958, abs=0.25)
    assert flag_names(point) == expected
    assert abs(error_mV(point)) < 1e3 * point["u95_corrected_emf_V"]
