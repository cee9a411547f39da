"""What the wire allows, and what a trace of its frames shows."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence

from harness import Frame

TURNAROUND = 0.005
STATUS = 0x0000
POWER = 0x0021  # only a measurement reads it
MEASURE_INTERVAL = 10


def character(baud: int) -> float:
    return 11 / baud


def read_time(registers: int, baud: int) -> float:
    return (13 + 2 * registers + 2 * 3.5) * character(baud) + TURNAROUND


def sweep_limit(breakers: int, baud: int) -> float:
    """The time between two reads of one position on a wire that never idles."""
    position = read_time(1, baud)
    measuring = (read_time(18, baud) + read_time(12, baud) - position) / MEASURE_INTERVAL
    chores = read_time(4, baud) / 60 + read_time(42, baud) / 300
    return breakers * position / (1 - breakers * (measuring + chores))


def answered_reads(frames: Sequence[Frame], register: int) -> dict[int, list[float]]:
    """For each unit, when a reply that holds `register` ended."""
    times = defaultdict(list)
    for request, reply in zip(frames, frames[1:]):
        if (request.kind, reply.kind, reply.function) == ("request", "reply", 3) \
                and register in request.registers:
            times[request.unit].append(reply.end)
    return times


def gaps(times: Sequence[float], start: float, end: float) -> list[float]:
    """The gaps that begin in the window. `times` must go on past it, so that none is cut short."""
    return [later - earlier for earlier, later in zip(times, times[1:]) if start <= earlier < end]


def mean_wait(all_gaps: Iterable[float]) -> float:
    """A change falls into a gap in proportion to its length, and then waits for half of it."""
    lengths = list(all_gaps)
    return sum(gap * gap for gap in lengths) / (2 * sum(lengths))


def short_gaps(frames: Sequence[Frame], baud: int) -> int:
    """How many requests follow the frame before them by less than 3.5 characters."""
    return sum(later.kind == "request" and later.start - earlier.end < 3.5 * character(baud)
               for earlier, later in zip(frames, frames[1:]))


def mean_and_error(values: Sequence[float]) -> tuple[float, float]:
    return statistics.mean(values), statistics.stdev(values) / len(values) ** 0.5
