"""An incomer and a feeder whose protection is graded, for tests that then upset it."""

from .rig import device
from .web import web_site

FUNCTIONS, IR, TR, ISD, TSD, II, IG, TG = 0x2000, *range(0x2007, 0x200E)
OFF = 0xFFFF

# From IR on. These two are graded in every stage.
INCOMER = [1600, 120, 8000, 400, OFF, 800, 800]
FEEDER = [630, 30, 2520, 100, 6000, 300, 200]


def board(rig, upstream="incomer", **feeder):
    """Return the Site, not yet started, and its Web. `feeder` adds to the feeder's config."""
    s, web = web_site(
        rig, device(upstream, sim="rated=2000", allow=["settings"], settings_interval="200ms"),
        device("feeder", address=4, sim="rated=1000,load=300", fed_by=upstream,
               settings_interval="200ms", **{"fault_current": "50kA", **feeder}), start=False)
    s.sim.set(3, IR, *INCOMER)
    s.sim.set(4, IR, *FEEDER)
    return s, web


def started(s):
    s.daemon.start()
    s.wait_ready()
    return s
