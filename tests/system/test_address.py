"""Moving a device to another Modbus address."""

import pytest

from harness import device
from harness.desk import Desk, outcome


@pytest.mark.parametrize("model, register", [("na1", 0x0100), ("scr", 0x102F)])
def test_a_new_address_is_verified_there_and_the_user_is_told_what_to_edit(rig, model, register):
    desk = Desk(rig, device("unit", model, 3, allow=["comms"]))
    result = desk.set(address=17)
    assert outcome(result) == "confirmed" and '"address: 17"' in result["message"]
    assert desk.writes() == [(register, 17)]
    [write] = desk.sim.writes(3)
    probes = [read for read in desk.sim.reads(17) if read.start < write.start]
    assert probes and desk.sim.reads(17, register)
    desk.mqtt.wait("unit/info", address=17)
    desk.sim.wait_polls(17)


def test_an_address_that_is_in_use_or_impossible_is_refused(rig):
    desk = Desk(rig, device(allow=["comms"]), device("absent", address=4, sim=None),
                device("setter", address=6, allow=["settings"]), sim=["na8:5"],
                bus={"timeout": "200ms"})
    for dry_run in (False, True):
        assert 'in use by "absent"' in desk.set(address=4, dry_run=dry_run)["message"]
        assert "something answers there" in desk.set(address=5, dry_run=dry_run)["message"]
    assert [outcome(desk.set(address=number)) for number in (0, 248)] == ["out_of_range"] * 2
    assert outcome(desk.set("setter", address=9)) == "not_allowed"
    assert outcome(desk.set(long_delay_time=30)) == "not_allowed"
    assert outcome(desk.set(address=9, dry_run=True)) == "confirmed"
    assert desk.writes() == []


def test_a_device_that_keeps_its_address_is_polled_there(rig):
    desk = Desk(rig, device(allow=["comms"], sim="writes=ignore"))
    assert outcome(desk.set(address=17)) == "failed"
    assert desk.writes() == [(0x0100, 17)]
    desk.sim.wait_polls(3)
