import json
from pathlib import Path

import pytest

from benchmarks.cases.bubble import DOUBTS, EXPERIMENT, WORLD
from benchmarks.trials import judge
from rig.calibration.corrections import corrected
from rig.record.reader import Record
from rig.reduction.bubble.shape import tip_radius
from rig.reduction.uncertainty import nominal
from rig.results.load import rig_of
from rig.results.reducing import reduce_step
from rig.settings.files import merged
from rig.simulation.run import simulate

CONTRACT = Path(__file__).parents[1] / "data" / "contract"
BY_EYE = {"pressure": {"driver": "manometer"}}
ONE_TRY = {"safety": {"attempts": 1}}


def run(folder, world, rig=None):
    outcome = simulate(EXPERIMENT, folder, world=merged(WORLD, world), rig=rig)
    assert outcome.truth["damage"] == []
    return outcome


def flags(outcome):
    return [flag.partition(":")[0] for point in outcome.results["points"] for flag in point["flags"]]


def fault(kind, at_s=0, instrument="pressure", **more):
    return {"fault": [{"instrument": instrument, "kind": kind, "at_s": at_s, **more}]}


def assert_on_target(outcome):
    tension, density = judge(outcome)
    assert abs(tension.error) < 0.3 and abs(density.error) < 0.5


def test_the_contract(saltrig, tmp_path):
    world = CONTRACT / "bubble.world.toml"
    assert saltrig("run", CONTRACT / "bubble.toml", "--sim", "--world", world, "--out", tmp_path).status == 0
    results = json.loads(saltrig("results", tmp_path, "--json").out)
    assert [round(point["temperature_C"] / 10) for point in results["points"]] == [75, 65]
    for point in results["points"]:
        above = point["temperature_C"] - 700
        assert point["surface_tension_mN_m"] == pytest.approx(179 - 0.12 * above, rel=0.003)
        assert point["density_kg_m3"] == pytest.approx(1900 - 0.38 * above, rel=0.005)
        assert point["flags"] == []
    assert json.loads((tmp_path / "truth.json").read_text(encoding="utf-8"))["damage"] == []
    assert "Greatest pressure against depth" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_another_melt_in_a_narrow_crucible_under_other_gravity(tmp_path):
    melt = {"surface_tension": {"mN_m": 70}, "density": {"kg_m3": 2900}}
    rig = {"crucible_diameter_mm": 16, "gravity_m_s2": 9.72, "probe": {"radius_mm": 0.5}}
    outcome = run(tmp_path, {"melt": melt, "room": {"cover_gas_Pa": 400}, "lift": {"backlash_um": 150}}, rig)
    assert_on_target(outcome)
    assert flags(outcome) == []


def test_by_eye(tmp_path):
    judged = judge(run(tmp_path, {}, BY_EYE))
    for value, vaguest in zip(judged, (0.01, 0.025), strict=True):
        assert abs(value.value - value.truth) < 3 * value.u < 3 * vaguest * value.truth


@pytest.mark.parametrize(
    ("doubt", "flag"),
    [
        ("viscous melt", "rate_dependent"),
        ("low melt", "shallow_melt"),
        ("small leak", "leak"),
        ("drifting gauge", "zero_drift"),
    ],
)
def test_a_doubtful_world_is_flagged_and_its_uncertainty_still_honest(tmp_path, doubt, flag):
    outcome = run(tmp_path, DOUBTS[doubt])
    assert flags(outcome) == [flag]
    assert all(abs(value.value - value.truth) < 3 * value.u for value in judge(outcome))


@pytest.mark.parametrize(
    ("world", "rig", "flag"),
    [
        (fault("leak"), {}, "leak"),
        (fault("leak"), BY_EYE, "leak"),
        (fault("blocked_tip"), BY_EYE, "blocked_tip"),
        ({"crucible": {"gap_mm": 45}}, BY_EYE, "no_surface"),
    ],
)
def test_no_value_without_bubbles(tmp_path, world, rig, flag):
    outcome = run(tmp_path, world, rig | ONE_TRY)
    assert flags(outcome) == [flag]
    assert judge(outcome) == []


def test_a_tip_that_blocks_is_named_and_withdrawn(tmp_path):
    outcome = run(tmp_path, fault("blocked_tip", 330))
    with Record(tmp_path) as record:
        assert any("blocked_tip" in note.details["text"] for note in record.events("note"))
    assert outcome.results["status"] == "stopped"
    assert not outcome.truth["state"]["Bubbler"]["is_immersed"]


@pytest.mark.parametrize("instrument", ["pressure", "argon"])
def test_a_power_cycle_costs_only_the_measurement(tmp_path, instrument):
    outcome = run(tmp_path, fault("power_cycle", 300, instrument))
    with Record(tmp_path) as record:
        assert any(event.details["role"] == instrument for event in record.events("health"))
    assert_on_target(outcome)


def test_water_calibrates_the_tip(tmp_path):
    experiment = EXPERIMENT | {"sample": {"composition": {"H2O": 1}}, "sweep": {"temperatures_C": [25]}}
    water = {"surface_tension": {"at_C": 25, "mN_m": 71.97}, "density": {"at_C": 25, "kg_m3": 997.05}}
    (point,) = simulate(experiment, tmp_path, world={"melt": water, "probe": {"radius_mm": 0.77}}).results[
        "points"
    ]
    assert point["flags"] == []
    assert nominal(tip_radius(point["capillary_pressure_Pa"], 71.97e-3, 995.4)) == pytest.approx(
        0.77e-3, abs=1e-6
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("depths_mm = [4]", "two depths"),
        ("depths_mm = [2, 60]", "travel"),
        ("depths_mm = [0, 2]", "depths_mm"),
    ],
)
def test_impossible_depths_are_refused(saltrig, tmp_path, line, words):
    text = (
        (CONTRACT / "bubble.toml").read_text(encoding="utf-8").replace("depths_mm = [2, 4, 6, 8, 10]", line)
    )
    (path := tmp_path / "bubble.toml").write_text(text, encoding="utf-8")
    outcome = saltrig("check", path)
    assert outcome.status and words in outcome.err + outcome.out


def test_gas_that_fails_at_the_contact_leaves_the_surface_in_doubt(tmp_path):
    run(tmp_path / "sound", {})
    with Record(tmp_path / "sound") as record:
        noticed = record.events("measurement")[0].details["marks"]["contacts"][1]["noticed"]
    outcome = run(tmp_path / "faulty", fault("no_gas", noticed - 2, "argon", for_s=10))
    assert flags(outcome) == ["surface_doubtful"]
    tension, _ = judge(outcome)
    assert tension.error > 0.3 and abs(tension.value - tension.truth) < tension.u95


@pytest.mark.parametrize(("before_s", "for_s"), [(2, 4), (10, 10), (10, 16)])
def test_a_contact_that_a_passing_leak_has_spoilt_is_made_again(tmp_path, before_s, for_s):
    run(tmp_path / "sound", {})
    with Record(tmp_path / "sound") as record:
        noticed = record.events("measurement")[0].details["marks"]["contacts"][1]["noticed"]
    outcome = run(tmp_path / "faulty", fault("leak", noticed - before_s, for_s=for_s))
    assert flags(outcome) == []
    assert_on_target(outcome)


@pytest.mark.parametrize(("angle", "pascals"), [(10, 2.5), (140, -2.0)])
def test_the_wall_of_a_narrow_crucible_is_corrected(tmp_path, angle, pascals):
    """By a trial calculation for this melt, a wetted wall 30 mm across takes 2.5 Pa off the intercept.

    Far from a wall its meniscus goes as tan q exp(-4 sin² q), with q a quarter of the slope there. At 140°
    that is -0.81 times as much.
    """
    world = {"crucible": {"contact_angle_deg": angle}}
    outcome = run(tmp_path, world, {"crucible_diameter_mm": 30, "crucible_contact_angle_deg": angle})
    assert abs(judge(outcome)[0].error) < 0.08 and flags(outcome) == []
    assert change(tmp_path, "crucible_contact_angle_deg=90", "capillary_pressure_Pa") == pytest.approx(
        -pascals, rel=0.15
    )


def test_the_tube_lengthens_as_it_enters_the_heat(tmp_path):
    outcome = run(tmp_path, {}, {"probe": {"shaft_expansion_per_K": 30e-6}})
    assert abs(judge(outcome)[1].error) < 0.2
    assert change(tmp_path, "probe.shaft_expansion_per_K=0", "density_kg_m3") == pytest.approx(
        1900 * 30e-6 * 675, rel=0.01
    )


def change(folder, assignment, key):
    """How far a result moves when the run is reduced again with another setting."""
    with Record(folder) as record:
        rigs = rig_of(record), corrected(rig_of(record), None, [assignment])
        before, after = (reduce_step(record, rig, 1)[0].values[key].value for rig in rigs)
    return after - before
