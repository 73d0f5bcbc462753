"""A simulated instrument hears the same requests, however their bytes are bundled."""

import asyncio
from types import SimpleNamespace

import pytest

from tests.support.wire import make_simulator, make_world, virtual


@pytest.mark.parametrize(
    "packets",
    [
        [b"M03\r\n", b"I4\r\n"],
        [b"M03\r\nI4\r\n"],
        [b"M", b"03\r\n", b"I", b"4\r\n"],
        [b"M03\r", b"\nI4\r", b"\n"],
        [bytearray(b"M03\r\n"), bytearray(b"I4\r\n")],
    ],
)
@virtual
async def test_requests_may_come_whole_together_or_in_pieces(packets):
    balance, replies = make_simulator(make_world(), "balance", "mettler_sics"), []
    balance.cable = SimpleNamespace(send=replies.append)
    for packet in packets:
        balance.receive(packet)
    await asyncio.sleep(1)
    assert replies == [b"M03 A 0\r\n", b'I4 A "SIM0000001"\r\n']
