"""The sinker's long way in and out, on which the lift is asked less often than the balance."""

import numpy as np
import pytest

from procedures.events import Activity, Health
from rig.record.reader import Record
from tests.pin.runs import SINKER, run
from tests.support.runs import fault, run_pin


def first_immersion(folder):
    with Record(folder) as record:
        activities = record.timed(Activity)
    index = next(index for index, (_, each) in enumerate(activities) if each.text == "Immersing the sinker")
    start, activity = activities[index]
    return start, start + activity.seconds


@pytest.mark.parametrize("mm_min", [3, 10, 30])
def test_the_probe_is_never_far_from_where_it_was_last_seen(tmp_path, mm_min):
    lift = {"lift": {"max_speed_mm_min": mm_min}}
    [point] = run(tmp_path, SINKER, world=lift, rig=lift)
    assert abs(point["error"]) < 2e-4
    with Record(tmp_path) as record:
        weights, positions = (
            record.readings(role, *first_immersion(tmp_path)) for role in ("balance", "lift")
        )
    # A weight that is read again delays the lift's turn by up to a beat.
    beat, speed = 0.5, mm_min / 60e3
    assert np.diff(weights.time).max() < beat + 0.1
    assert np.diff(positions.time).max() < 1.5 + beat + 0.1
    assert np.diff(positions.value).max() < 0.25e-3 + beat * speed
    assert np.median(np.diff(positions.time)) == pytest.approx(min(1.5, 0.25e-3 / speed))


def test_a_lift_that_stalls_on_the_way_is_noticed_within_two_seconds(tmp_path):
    experiment = {"measure": [SINKER]}
    run_pin(tmp_path / "sound", experiment=experiment)
    stalls_at = first_immersion(tmp_path / "sound")[0] + 20
    _, truth = run_pin(tmp_path / "stalled", fault("lift", "stall", stalls_at, 5), experiment=experiment)
    with Record(tmp_path / "stalled") as record:
        noticed_at, _ = record.timed(Health)[0]
    assert 0 < noticed_at - stalls_at < 2
    assert truth["damage"] == []
