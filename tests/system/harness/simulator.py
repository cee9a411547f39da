"""Drives breaker2mqtt-sim. docs/simulator.md describes its commands."""

import socket
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .process import SIMULATOR, Product
from .wait import PATIENCE, TIMEOUT, wait_until

# A read of one of these is a poll: a breaker's status word, a regulator's run flag or fault.
STATE_REGISTERS = (0x0000, 0x1027, 0x102E, 32000)
READS = (3, 4)


class SimulatorError(Exception):
    """The simulator answered a command with an error."""


@dataclass(frozen=True)
class Frame:
    start: float  # time.monotonic()
    end: float
    kind: str  # request, reply, echo or noise
    data: bytes
    note: str  # the fault that struck it, or ""

    @classmethod
    def parse(cls, line):
        frame, _, note = line.partition(" # ")
        start, end, kind, data = frame.split(" ", 3)
        return cls(float(start), float(end), kind, bytes.fromhex(data), note)

    @property
    def hex(self):
        """As the manuals print it: "03 06 28 00 01 00 80 18"."""
        return self.data.hex(" ").upper()

    @property
    def unit(self):
        return self.data[0]

    @property
    def function(self):
        return int.from_bytes(self.data[1:2], "big")

    @property
    def register(self):
        """The first register of a request."""
        return int.from_bytes(self.data[2:4], "big")

    @property
    def value(self):
        """The value of a write, or the length of a read."""
        return int.from_bytes(self.data[4:6], "big")

    @property
    def registers(self):
        """All that a request touches."""
        return range(self.register, self.register + (1 if self.function == 6 else self.value))

    def __repr__(self):
        return f"<{self.start:.3f} {self.kind} {self.hex} {self.note}".rstrip() + ">"


def word(value):
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, (list, tuple)):
        return "/".join(map(word, value))
    if isinstance(value, range):
        return f"{value[0]}-{value[-1]}"
    return str(value)


def fields(reply):
    """Turn "a=1 b=0.5 c=1/2 d=x" into {"a": 1, "b": 0.5, "c": [1, 2], "d": "x"}."""

    def value(text):
        for convert in (int, float, lambda text: [int(item) for item in text.split("/")]):
            try:
                return convert(text)
            except ValueError:
                pass
        return text

    return {key: value(text) for key, text in (pair.split("=") for pair in reply.split())}


class Simulator(Product):
    """A bus at `port`. Call it to run any command; times are in seconds:

        sim("config", 3, load=[600, 610, 590], unlisted="silent")
        sim("inject", "late", by=0.3, unit=3, register=0x0000)
        sim("unplug")

    `since` takes a value of mark().
    """

    def __init__(self, directory, *arguments):
        self.port = directory / "port"
        self.trace_path = directory / "trace"
        # A socket's path holds about 100 bytes, which a test's directory may exceed.
        self._socket_directory = tempfile.TemporaryDirectory(prefix="b2m-", dir="/tmp")
        self.control = Path(self._socket_directory.name) / "control"
        self._frames = []
        self._traced = 0
        command = [SIMULATOR, "--link", self.port, "--control", self.control]
        super().__init__([*command, "--trace", self.trace_path, *arguments], directory / "sim.log")

    def start(self):
        def answers():
            self.assert_running()
            try:
                return self("port")
            except (FileNotFoundError, ConnectionError):
                return False

        self._traced = 0
        super().start()
        wait_until(answers, "the simulator to start")

    def close(self):
        with self._socket_directory:
            super().close()

    def __call__(self, *words, **options):
        """Return the reply without its "ok", or raise SimulatorError."""
        line = " ".join([*map(word, words), *(f"{k}={word(v)}" for k, v in options.items())])
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(TIMEOUT * PATIENCE)
            control.connect(str(self.control))
            control.sendall(line.encode() + b"\n")
            with control.makefile(encoding="utf-8") as replies:
                status, _, reply = replies.readline().rstrip("\n").partition(" ")
        if status != "ok":
            raise SimulatorError(f"{line}: {reply}")
        return reply

    def trip(self, unit, cause="long_delay", **options):
        """Return the record: cause, cause_code, time (None if invalid), duration and currents.

        For "all" or a range of units, return a list of records, each with its address.
        """
        records = [fields(text) for text in self("trip", unit, cause, **options).split("; ")]
        for record in records:
            if record["time"] == "invalid":
                record["time"] = None
        return records[0] if isinstance(unit, int) else records

    def status(self, unit):
        return fields(self("status", unit))

    def position(self, unit):
        return self.status(unit)["position"]

    def port_status(self):
        return fields(self("port"))

    def get(self, unit, register):
        """A register's value, or a list of values for a range."""
        values = [int(value, 16) for value in self("get", unit, register).split()]
        return values if isinstance(register, range) else values[0]

    def set(self, unit, register, *values):
        self("set", unit, register, *values)

    def pin(self, unit, register, *values):
        self("pin", unit, register, *values)

    def inject(self, kind, **options):
        self("inject", kind, **options)

    def blank(self, unit, value, *registers, seconds=None):
        """Make all or some registers read `value`, for `seconds` from the first such read."""
        self("blank", unit, value, *registers, **({"for": seconds} if seconds else {}))

    def wait_blank_over(self, unit):
        wait_until(lambda: self.status(unit)["blank"] == "off", "the blank to end")

    def wait_faults(self, timeout=TIMEOUT):
        """Wait until every injected fault has struck and its frames, late ones too, are out."""
        wait_until(lambda: not self.port_status()["waiting_faults"], "the faults", timeout)
        wait_until(lambda: not self.port_status()["waiting_frames"], "the last frames", timeout)

    def _read_trace(self):
        with self.trace_path.open("rb") as trace:
            trace.seek(self._traced)
            complete = b"".join(trace.read().rpartition(b"\n")[:2])
        self._traced += len(complete)
        self._frames += map(Frame.parse, complete.decode().splitlines())
        return self._frames

    def mark(self):
        return len(self._read_trace())

    def frames(self, since=0):
        return self._read_trace()[since:]

    def requests(self, unit=None, register=None, since=0):
        return [
            frame for frame in self.frames(since)
            if frame.kind == "request" and unit in (None, frame.unit)
            and (register is None or register in frame.registers)
        ]

    def reads(self, unit=None, register=None, since=0):
        return [frame for frame in self.requests(unit, register, since) if frame.function in READS]

    def writes(self, unit=None, register=None, since=0):
        """Every request that is not a read, whether or not a unit obeyed it."""
        return [frame for frame in self.requests(unit, register, since)
                if frame.function not in READS]

    def wait_polls(self, unit=None, count=3, register=None, timeout=TIMEOUT):
        """Wait until the unit's state (or `register`) has been read `count` more times.

        A read counts once the master has gone on to another request.
        """
        __tracebackhide__ = True
        since = self.mark()
        wanted = STATE_REGISTERS if register is None else (register,)

        def is_poll(frame):
            return (frame.function in READS and unit in (None, frame.unit)
                    and any(number in frame.registers for number in wanted))

        wait_until(lambda: sum(map(is_poll, self.requests(since=since)[:-1])) >= count,
                   f"{count} more polls of unit {unit or 'any'}", timeout)
