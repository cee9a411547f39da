"""Options, help, the man pages and bash completion."""

import re

import pytest

from harness import DAEMON, ROOT, SIMULATOR, run
from harness.commission import cli

COMMANDS = ["scan", "read", "check", "doctor", "trips"]
CONFIG = """\
mqtt: {url: "mqtt://127.0.0.1:1"}
buses:
  - port: /nonexistent/port
    devices:
      - name: "main incomer"  # a comment
        model: na1
      - name: $(false)
        model: scr
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "config.yaml").write_text(CONFIG)
    return tmp_path / "config.yaml"


def options_in(text):
    return set(re.findall(r"--[a-z][a-z0-9-]+", text))


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_complete(command):
    done = cli(command, "--help")
    assert done.returncode == 0 and done.stdout.startswith(f"Usage: breaker2mqtt {command}")
    assert cli("help", command).stdout == done.stdout
    assert f"\n  {command} " in cli("help").stdout
    assert options_in(done.stdout) <= options_in((ROOT / "man/breaker2mqtt.1.scd").read_text())


def test_the_simulators_page_has_every_option():
    page = (ROOT / "man/breaker2mqtt-sim.1.scd").read_text()
    assert options_in(run(SIMULATOR, "--help").stdout) <= options_in(page)


def test_the_config_page_has_every_key_of_the_example():
    keys = set(re.findall(r"^[ #-]*([a-z0-9_]+):", (ROOT / "conf/config.yaml").read_text(), re.M))
    page = (ROOT / "man/breaker2mqtt.yaml.5.scd").read_text()
    assert len(keys) > 30 and keys <= set(re.findall(r"\*(\w+)\*", page))


def test_version():
    assert re.fullmatch(r"breaker2mqtt \d+\.\d+\.\d+\n", cli("--version").stdout)


def test_options_may_stand_before_the_command(config):
    done = cli("--config", config, "check")
    assert done.returncode == 0 and done.stdout == cli("check", f"-c{config}").stdout


@pytest.mark.parametrize("line, message", [
    ("docter", 'did you mean "doctor"'),
    ("scan --buad 9600", 'did you mean "baud"'),
    ("check -x", "unknown option -x"),
    ("check --config", "--config needs a value"),
    ("check site.yaml", "name the file with --config"),
    ("check --json", "--json is not an option of check"),
    ("scan /nonexistent/port --addresses 5-248", "from 1 to 247"),
    ("scan /nonexistent/port --addresses 5,", "from 1 to 247"),
    ("scan /nonexistent/port --baud 9601", "baud must be"),
    ("scan COM3", "must be a path"),
    ("read /nonexistent/port --model na9", "unknown model"),
    ("read /nonexistent/port --json --raw", "not both"),
    ("read incomer --baud 9600", "goes with a port"),
    ("trips --limit 0", "from 1 up"),
    ("trips --format xml", "table, json or csv"),
    ("trips a b", 'unexpected "b"'),
])
def test_wrong_usage(line, message):
    done = cli(*line.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "--help" in done.stderr


@pytest.mark.parametrize("command", [[], ["check"], ["read"], ["doctor"], ["trips"]])
def test_a_missing_config_is_a_bad_one(tmp_path, command):
    assert cli(*command, "--config", tmp_path / "none.yaml").returncode == 78


@pytest.mark.parametrize("words, expected", [
    (["d"], ["doctor"]),
    (["help", "t"], ["trips"]),
    (["read", "--r"], ["--request-gap", "--rs485", "--raw"]),
    (["scan", "--parity", "e"], ["even"]),
    (["--config", "CONFIG", "trips", ""], [r"main\ incomer", r"\$\(false\)"]),
])
def test_completion(config, words, expected):
    script = """
        source "$1"; shift
        COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _breaker2mqtt "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
        printf '%s\\n' "${COMPREPLY[@]}"
    """
    words = [config if word == "CONFIG" else word for word in words]
    done = run("bash", "-c", script, "-", ROOT / "completions/breaker2mqtt", DAEMON, *words)
    assert done.stdout.splitlines() == expected
