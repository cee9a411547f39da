"""The section modbus_server and the key server_unit. `check` opens no socket."""

import re
import textwrap

import pytest

from harness import DAEMON, ROOT, run

GOOD = """\
mqtt: {url: "mqtt://127.0.0.1:1"}
http: {listen: 9717}
modbus_server:
  listen: 127.0.0.1:5020
  clients: [127.0.0.2]
buses:
  - port: /nowhere/one
    devices:
      - {name: incomer, model: na1}
  - port: /nowhere/two
    devices:
      - name: feeder
        model: na1
        server_unit: 14
"""
LISTEN = "127.0.0.1:5020\n  clients: [127.0.0.2]"


def check(tmp_path, text):
    (tmp_path / "config.yaml").write_text(text)
    return run(DAEMON, "check", "--config", tmp_path / "config.yaml")


@pytest.mark.parametrize("old, new, line, cause", [
    ("server_unit: 14", "server_unit: 3", 14, 'duplicate unit id 3 .*"incomer" already has it'),
    ("server_unit: 14", "", 12, 'give "feeder" a server_unit'),
    ("server_unit: 14", "server_unit: 0", 14, "server_unit .*1 to 247"),
    ("server_unit: 14", "server_unit: 248", 14, "server_unit .*1 to 247"),
    (LISTEN, "0.0.0.0:502", 4, 'needs "clients"'),
    (LISTEN, "'[::]:502'", 4, 'needs "clients"'),
    ("\n  listen: " + LISTEN, " 5020", 3, "needs a line below it"),
    ("  listen: 127.0.0.1:5020\n", "", 4, "listen"),
    ("127.0.0.1:5020", "pi.local:502", 4, "an IP address or localhost"),
    ("127.0.0.1:5020", "0.0.0.0:9717", 4, "http already has port 9717"),
    ("clients:", "client:", 5, 'did you mean "clients"'),
    ("[127.0.0.2]", "[]", 5, "clients is empty"),
    ("[127.0.0.2]", "[scada]", 5, "not an IP address or a network"),
    ("[127.0.0.2]", "127.0.0.2, 127.0.0.3", 5, "write a list"),
    ("[127.0.0.2]", "[127.0.0.0/33]", 5, "from 0 to 32"),
    ("[127.0.0.2]", "[127.0.0.0/]", 5, "from 0 to 32"),
    ("[127.0.0.2]", "[127.0.0.0/255.0.0.0]", 5, "from 0 to 32"),
    ("[127.0.0.2]", "[127.0.0.2/24]", 5, "write 127.0.0.2 for that one machine, or 127.0.0.0/24"),
    ("[127.0.0.2]", f"[{'127.0.0.2, ' * 65}]", 5, "limit of 64"),
])
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, cause):
    done = check(tmp_path, GOOD.replace(old, new))
    assert done.returncode == 78
    assert re.search(f"config.yaml:{line}: .*{cause}", done.stderr), done.stderr


@pytest.mark.parametrize("text", [
    *(GOOD.replace(LISTEN, listen) for listen in ["5020", "localhost", "127.0.0.9", "'[::1]:502'"]),
    GOOD.replace("127.0.0.1:5020", "0.0.0.0"),
    GOOD.replace("server_unit: 14", "server_unit: off"),
    GOOD.replace("server_unit: 14", "").replace("\n  listen: " + LISTEN, " false"),
])
def test_other_ways_to_write_it(tmp_path, text):
    done = check(tmp_path, text)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_manuals_example_is_valid(tmp_path):
    example = re.search(r"(?s)```yaml\n(.*?)```", (ROOT / "docs/modbus-server.md").read_text())[1]
    done = check(tmp_path, textwrap.dedent(example))
    assert (done.returncode, done.stderr) == (0, "")
