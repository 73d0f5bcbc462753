import asyncio

import pytest

from drivers.errors import BadReply, Fault, LostReference, Refused, Stalled
from drivers.instruments.zaber import checksum, parse_position
from tests.support.wire import CannedPort, let_pass, make_driver, make_world, virtual, wire_up

MICROSTEP = {"microstep_um": 0.15625}


def canned(tail, before=b""):
    """A stage that answers everything with `tail`, under the request's own id."""

    def reply(request):
        _, axis, message_id = request.split()[:3]
        return before + b"@01 %b %b %b\r\n" % (axis, message_id, tail)

    port = CannedPort(reply)
    return make_driver(port, "lift", "zaber", **MICROSTEP), port


def test_checksums_match_those_of_other_clients():
    assert checksum(b"01 tools echo") == b"8F"  # the zproto crate's example
    assert checksum(b"1 1 09 get pos") == b"23"  # sent by zaber-motion
    assert parse_position(b"@01 1 09 OK IDLE -- 1000:72\r\n") == (1000, False, "--")


@virtual
async def test_a_move_is_absolute_at_a_set_speed():
    lift, port = canned(b"OK BUSY -- 0")
    await lift.start_move(1e-3, 10e-6)
    await lift.start_move(2e-3, 10e-6)
    commands = [request[:-4].split(maxsplit=3)[3] for request in port.sent[1:]]
    assert commands == [b"set maxspeed 105", b"move abs 6400", b"move abs 12800"]


@pytest.mark.parametrize(
    ("tail", "kind"),
    [
        (b"OK IDLE FS 1000", Stalled),
        (b"OK IDLE FE 1000", Stalled),
        (b"OK IDLE WL 1000", Stalled),
        (b"OK IDLE WR 0", LostReference),
        (b"OK BUSY WH 0", LostReference),
        (b"OK IDLE FD 1000", Fault),
        (b"RJ IDLE -- BADCOMMAND", Refused),
        (b"OK IDLE -- 1000:00", BadReply),
        (b"OK IDLE -- 1000 2000", BadReply),
    ],
)
@virtual
async def test_idle_is_not_arrived(tail, kind):
    lift, _ = canned(b"OK IDLE -- 0")
    await lift.connect()
    lift.link.line.port.reply = canned(tail)[1].reply
    with pytest.raises(kind, match=r"^lift: .*received"):
        await lift.status()


@virtual
async def test_alerts_info_lines_other_devices_and_old_ids_are_passed_over():
    noise = b"!01 1 IDLE --\r\n#01 0 text\r\n@02 1 01 OK IDLE -- 5\r\n@01 1 98 OK IDLE -- 5\r\n"
    lift, _ = canned(b"OK BUSY NI 6400", before=noise)
    assert await lift.status() == (pytest.approx(1e-3), True)


@pytest.mark.parametrize(("flag", "words"), [(b"WR", "must be homed"), (b"WT", "warning WT")])
@virtual
async def test_audit_reports_flags(flag, words):
    lift, _ = canned(b"OK IDLE %b 0" % flag)
    assert words in (await lift.audit())[0]


@virtual
async def test_the_simulated_stage_takes_time_stops_and_keeps_its_limits():
    lift, _ = wire_up(make_world(), "lift", "zaber", **MICROSTEP)
    await lift.start_move(1e-3, 1e-4)
    await asyncio.sleep(5)
    assert await lift.status() == (pytest.approx(0.5e-3, rel=0.01), True)
    await lift.stop()
    await asyncio.sleep(10)
    assert await lift.status() == (pytest.approx(0.5e-3, rel=0.01), False)
    with pytest.raises(Refused, match="BADDATA"):
        await lift.start_move(1.0, 1e-4)


@virtual
async def test_a_stall_latches_until_it_is_cleared():
    world = make_world(fault=[{"instrument": "lift", "kind": "stall", "at_s": 2, "for_s": 2}])
    lift, _ = wire_up(world, "lift", "zaber", **MICROSTEP)
    await lift.start_move(1e-3, 1e-4)
    await let_pass(world, 10)
    with pytest.raises(Stalled):
        await lift.status()
    await lift.clear_faults()
    assert 0 < await lift.read() < 0.3e-3


@virtual
async def test_after_a_power_cycle_it_moves_only_once_homed():
    world = make_world(lift={"start_mm": 1}, fault=[{"instrument": "lift", "kind": "power_cycle", "at_s": 1}])
    lift, _ = wire_up(world, "lift", "zaber", **MICROSTEP)
    await let_pass(world, 5)
    with pytest.raises(LostReference):
        await lift.start_move(2e-3, 1e-4)
    assert world.lift.motor == 1e-3
    await lift.start_homing(1e-4)
    await let_pass(world, 11)
    assert await lift.status() == (0, False)


@virtual
async def test_a_stage_that_sends_checksums_is_not_believed_without_one():
    lift, simulator = wire_up(make_world(), "lift", "zaber", **MICROSTEP)
    await lift.connect()
    respond = simulator.respond
    simulator.respond = lambda request: respond(request)[:-5] + b"899\r\n"
    with pytest.raises(BadReply, match="checksum"):
        await lift.status()


@pytest.mark.parametrize("flag", [b"WM", b"NC"])
@virtual
async def test_a_push_or_the_knob_is_raised_once_and_the_probe_can_still_be_withdrawn(flag):
    lift, port = canned(b"OK IDLE -- 6400")
    await lift.status()
    for steps in (12800, 19200):  # the flag stays, and the second turn shows only in the position
        port.reply = canned(b"OK IDLE %b %d" % (flag, steps))[1].reply
        with pytest.raises(Fault):
            await lift.status()
        assert await lift.status() == (pytest.approx(steps * 0.15625e-6), False)
    await lift.start_move(0, 1e-4)
    port.reply = canned(b"OK BUSY %b 9000" % flag)[1].reply
    assert (await lift.status()).moving


@virtual
async def test_a_flag_left_from_before_is_only_a_warning():
    lift, _ = canned(b"OK IDLE NC 6400")
    assert await lift.read() == pytest.approx(1e-3)
    assert await lift.audit() == ["someone has turned its knob"]


@virtual
async def test_a_move_that_the_knob_began_can_be_overruled_at_once():
    world = make_world(fault=[{"instrument": "lift", "kind": "knob", "at_s": 1, "value": 30}])
    lift, _ = wire_up(world, "lift", "zaber", **MICROSTEP)
    await lift.status()
    await let_pass(world, 3)
    with pytest.raises(Fault, match="knob"):
        await lift.status()
    await let_pass(world, 1)
    assert (await lift.status()).moving
    await lift.start_move(0, 1e-4)
    await let_pass(world, 10)
    assert (await lift.status(), await lift.audit()) == ((0, False), [])
