"""fed_by, fault_current and approved_settings in the config."""

import pytest

from harness import DAEMON, run

GOOD = """\
mqtt: {url: "mqtt://127.0.0.1:1"}
buses:
  - port: /nowhere/one
    devices:
      - name: chillers
        model: na8
        fed_by: 上级
        fault_current: 25 kA
        approved_settings:
          long_delay_current: 900 A
          instantaneous_current: 75000
          short_delay_current: off
          short_delay_time: 0.20
          long_delay_curve: I2T
          overvoltage_mode: false
  - port: /nowhere/two
    devices:
      - {name: charger, model: scr, fed_by: chillers, approved_settings: {}}
      - {name: 上级, model: na1}
"""


def check(tmp_path, text):
    (tmp_path / "config.yaml").write_text(text)
    return run(DAEMON, "check", "--config", tmp_path / "config.yaml")


def test_a_feeder_may_come_later_and_on_another_bus(tmp_path):
    done = check(tmp_path, GOOD)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("old, new, line, cause", [
    ("fed_by: chillers", "fed_by: chilers", 18, 'no device "chilers" (did you mean "chillers"?)'),
    ("fed_by: 上级", "fed_by: [上级, charger]", 7, "single value"),
    ("fed_by: 上级", "fed_by: chillers", 7, 'circle: "chillers" is fed by "chillers"\n'),
    ("model: na1", "model: na1, fed_by: charger", 7,
     '"chillers" is fed by "上级", which is fed by "charger", which is fed by "chillers"\n'),
    ("model: na1", "model: na1, fed_by: 上级", 19, "circle"),
    ("25 kA", "25", 8, "from 500 A to 200 kA"),
    ("25 kA", "2500 kW", 8, "from 500 A to 200 kA"),
    ("model: na1", "model: na1, fault_current: 9000", 19, "only for a breaker that is fed_by"),
    ("long_delay_current", "long_delay_curent", 10, 'did you mean "long_delay_current"'),
    ("long_delay_current", "rated_current", 10, 'na8 has no setting "rated_current"'),
    ("900 A", "0.9 kA", 10, "not a plain number in A"),
    ("900 A", "-900", 10, "out of range"),
    ("900 A", "", 10, "needs its approved value"),
    ("900 A", "[900]", 10, "single value"),
    ("0.20", "off", 13, "short_delay_time"),
    ("0.20", "0.2005", 13, "nearest values"),
    ("I2T", "steep", 14, "i2t, it or i4t"),
    ("approved_settings: {}", "approved_settings: yes", 18, "key: value"),
    ("approved_settings: {}", "approved_settings: {long_delay_time: 60}", 18, "scr has no setting"),
])
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, cause):
    done = check(tmp_path, GOOD.replace(old, new))
    assert done.returncode == 78
    assert f"config.yaml:{line}: " in done.stderr and cause in done.stderr, done.stderr


def test_a_chain_has_up_to_100_levels(tmp_path):
    def chain(levels):
        return GOOD[:GOOD.index("      - name")] + "".join(
            f"      - {{name: d{n}, model: na1, address: {n}{f', fed_by: d{n - 1}' * (n > 1)}}}\n"
            for n in range(1, levels + 1))

    assert check(tmp_path, chain(100)).returncode == 0
    assert ":105: fed_by is over the limit of 100 levels" in check(tmp_path, chain(101)).stderr
