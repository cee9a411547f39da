"""Who may connect to the Modbus TCP server, and that no client harms another."""

import contextlib
import socket
import threading
from pathlib import Path

import pytest

from harness import device, wait_until
from harness.modbus_client import BAD_VALUE, ModbusClient, Served, frame, read_pdu

RATING = read_pdu(0x0181)
RATING_REPLY = bytes.fromhex("03 02 07D0")
MAX_CONNECTIONS = 64


def has_ipv6():
    with contextlib.suppress(OSError), socket.socket(socket.AF_INET6) as probe:
        probe.bind(("::1", 0))
        return True
    return False


def is_refused(port):
    with contextlib.suppress(ConnectionRefusedError):
        return ModbusClient(port).close()
    return True


def test_requests_may_be_split_anywhere_and_sent_ahead(rig):
    s = Served(rig)
    client, other = s.connect(), s.connect()
    requests = [RATING, read_pdu(0, 0), RATING + b"!", b"\x10" + bytes(252), b"\x03", RATING]
    stream = b"".join(frame(i, 3, pdu) for i, pdu in enumerate(requests, 1))
    bad_value = bytes([0x83, BAD_VALUE])
    replies = [RATING_REPLY, bad_value, bad_value, b"\x90\x01", bad_value, RATING_REPLY]
    for size in 1, 5, len(stream):
        for start in range(0, len(stream), size):
            client.socket.sendall(stream[start:start + size])
            assert other.ask(3, RATING) == RATING_REPLY
        assert [client.receive() for _ in replies] == [(i, 3, r) for i, r in enumerate(replies, 1)]
    client.socket.sendall(frame(7, 3, RATING))
    client.socket.shutdown(socket.SHUT_WR)
    assert client.receive() == (7, 3, RATING_REPLY)


def test_what_is_not_modbus_ends_only_its_own_connection(rig):
    s = Served(rig)
    good = s.connect()
    for junk in [b"GET / HTTP/1.1\r\n\r\n", *map(bytes.fromhex, [
            "03 03 00 01 00 01 D4 28", "0001 0001 0006 03 03 0000 0001", "0001 0000 0000",
            "0001 0000 0001 03", "0001 0000 00FF 03", "0001 0000 FFFF",
            "0001 0000 0003 03 83 02"])]:
        bad = s.connect()
        bad.socket.sendall(junk)
        bad.wait_hung_up()
        assert good.ask(3, RATING) == RATING_REPLY
    assert len(s.daemon.lines("hung up on 127.0.0.1: it does not speak Modbus TCP")) == 1


def test_a_client_that_does_not_read_holds_up_only_itself(rig):
    s = Served(rig, device(allow=["open"]))
    deaf, good, count = s.connect(), s.connect(), 3000
    requests = b"".join(frame(i, 3, read_pdu(0x0200, 94)) for i in range(count))
    sender = threading.Thread(target=deaf.socket.sendall, args=[requests])
    sender.start()
    for _ in range(count):
        assert good.ask(3, RATING) == RATING_REPLY
    replies = [deaf.receive() for _ in range(count)]
    sender.join()
    assert replies == [(i, 3, bytes([3, 188]) + bytes(188)) for i in range(count)]


def test_a_flood_of_requests_holds_up_no_trip_and_no_open(rig):
    s = Served(rig, device(), device("feeder", address=4, allow=["open"]))
    client, done = s.connect(), threading.Event()

    def flood():
        while not done.is_set():
            client.socket.sendall(frame(0, 3, RATING) * 500)
            assert {client.receive() for _ in range(500)} == {(0, 3, RATING_REPLY)}

    flooder = threading.Thread(target=flood)
    flooder.start()
    try:
        s.sim.trip(3)
        assert s.mqtt.command("feeder", "open")["status"] == "confirmed"
        s.mqtt.wait_event("incomer", "trip")
        assert flooder.is_alive()
    finally:
        done.set()
        flooder.join()


def test_a_system_that_reconnects_always_gets_in_at_its_own_cost(rig):
    s = Served(rig)
    neighbour = s.connect("127.0.0.2")
    assert neighbour.is_served()
    abandoned = []
    for _ in range(MAX_CONNECTIONS + 9):
        abandoned.append(s.connect())
        assert abandoned[-1].is_served()
    assert [client.is_served() for client in abandoned] == [False] * 10 + [True] * 63
    assert neighbour.is_served()
    s.daemon.wait_log("hung up on 127.0.0.1: its place was needed")


def test_only_listed_clients_are_served_also_after_a_reload(rig):
    s = Served(rig, section={"clients": ["127.0.0.5", "127.0.1.128/25", "::ffff:127.0.0.7"]})
    sources = "127.0.0.5", "127.0.0.7", "127.0.1.128", "127.0.1.254", "127.0.1.127", "127.0.0.1"
    clients = [s.connect(source) for source in sources]
    assert [client.is_served() for client in clients] == [True] * 4 + [False] * 2
    s.daemon.wait_log("hung up on 127.0.1.127: it is not among the clients")

    s.daemon.config["modbus_server"]["clients"] = "127.0.0.0/30"
    s.reload()
    assert not any(client.is_served() for client in clients)
    assert s.connect().is_served()


@pytest.mark.skipif(not has_ipv6(), reason="this machine has no IPv6")
def test_an_ipv4_client_of_an_ipv6_socket_is_known_by_its_ipv4_address(rig):
    s = Served(rig, host="[::ffff:127.0.0.1]", section={"clients": ["127.0.0.2"]})
    assert s.connect("127.0.0.2").is_served()
    assert not s.connect("127.0.0.3").is_served()


def test_a_reload_starts_moves_and_stops_the_server(rig):
    s = rig.site()
    first, second = rig.port(), rig.port()

    def reload(section):
        since = s.daemon.mark()
        s.daemon.reload({**s.daemon.config, "modbus_server": section})
        s.daemon.wait_log("listening on" if section else "reloaded", since)

    def descriptors():
        return [path.readlink().name for path in Path(f"/proc/{s.daemon.pid}/fd").iterdir()]

    assert "anon_inode:[eventpoll]" not in descriptors()
    reload({"listen": first})
    with contextlib.closing(ModbusClient(first)) as client:
        for address, value in (0x0000, 0), (0x0181, 2000), (0x0203, 0), (0x2008, 60):
            client.wait(3, address, [value])
        reload({"listen": second})
        client.wait_hung_up()
    assert is_refused(first)
    with contextlib.closing(ModbusClient(second)) as client:
        assert client.ask(3, RATING) == RATING_REPLY
        reload(False)
        client.wait_hung_up()
    assert is_refused(second)


def test_a_port_in_use_stops_nothing_else_and_is_tried_again(rig):
    port = rig.port()
    with socket.create_server(("127.0.0.1", port)):
        s = rig.site(config={"modbus_server": {"listen": port}})
        s.daemon.wait_log(f"cannot listen on 127.0.0.1:{port}: .*another program has this port")
        s.sim.trip(3)
        s.mqtt.wait_event("incomer", "trip")
    wait_until(lambda: not is_refused(port), "the server to listen")
    assert len(s.daemon.lines("cannot listen")) == 1
