breaker2mqtt-sim(1)

# NAME

breaker2mqtt-sim - simulate circuit breakers on an RS-485 bus

# SYNOPSIS

*breaker2mqtt-sim --link* _PATH_ [_OPTION_...] _SPEC_...++
*breaker2mqtt-sim ctl* _SOCKET_ _COMMAND_...

# DESCRIPTION

Puts CHINT NA1 and NA8 breakers and thyristor regulators on a pseudo-terminal
that is paced like an RS-485 line. Use _PATH_ as the port of *breaker2mqtt*(1).
The simulator is written from the makers' manuals.

_SPEC_ is _MODEL_[:_ADDRESS_[-_ADDRESS_]][,_OPTION_...], with the model *na1*,
*na8*, *scr*, *dtsu666*, *ddsu666*, *sdm630*, *sdm120*, *micrologic*, or *meter*,
which has only the registers that it is given. The address defaults to 3 for an
NA1 or NA8, and otherwise to 1.
Among its options are *frame*, *rated* and *load* in amperes, *history* for a
number of old trips, *open*, and *unlisted* with zero, exception or silent for
what reading an unlisted register does.

# OPTIONS

*--link* _PATH_
	Where the port appears.

*--control* _SOCKET_
	Take commands on this Unix socket, as well as on standard input.

*--load* _FILE_
	Add a device from a dump of *breaker2mqtt read --raw*. It can be repeated.

*--trace* _FILE_
	Write every request and reply to _FILE_, with its times.

*--baud* _RATE_, *--parity* none|odd|even, *--turnaround* _TIME_
	The devices' line format and time to answer. Default: 9600, none and 5ms.

*--seed* _NUMBER_
	For currents, old trips and random faults. Default: 1.

*--still*
	Hold currents and counters still.

*--echo*
	Send every request back, as some adapters do.

*--unplugged*
	Start with no port, until the command *plug*.

*--mode* _OCTAL_
	The port's permissions, for a gateway that runs as another user.

*-h*, *--help*, *-V*, *--version*
	Show the help or the version.

# COMMANDS

Each command gets one line back, which starts with *ok* or *error*. _UNITS_ is
an address, a range such as 10-41, or *all*. These are the common ones; *help*
lists all.

*trip* _UNITS_ _CAUSE_
	Trip, with a cause such as long_delay or earth_fault.

*open* _UNITS_, *close* _UNITS_, *run* _UNITS_, *stop* _UNITS_
	Switch at the panel.

*fault* _UNITS_ _FAULT_
	Stop a regulator with a fault such as overheat; 0 clears it.

*config* _UNITS_ _OPTION_...
	Change a device's options, as in load=1500.

*silence* _UNITS_, *revive* _UNITS_
	Take control power away, and give it back.

*blank* _UNITS_ _VALUE_ [_REGISTERS_...] [*for*=_TIME_], *blank* _UNITS_ *off*
	Make all or some registers read 0 or 0xFFFF, as in a controller that is
	starting; end that.

*after_writes* _COUNT_ _COMMAND_...
	Run a command once the master has written _COUNT_ more times.

*inject* _KIND_
	Spoil the next exchange, as with late, half or bad_crc.

*unplug*, *plug*
	Remove the port, and make a new one.

*quit*
	Exit.

# EXIT STATUS

0 if done, 1 after a failure or a command's error, 2 for wrong usage.

# EXAMPLES

```
breaker2mqtt-sim --link /tmp/bus --control /tmp/bus.ctl na1:3 scr:1 &
breaker2mqtt scan /tmp/bus > config.yaml
breaker2mqtt-sim ctl /tmp/bus.ctl trip 3 earth_fault
```

# SEE ALSO

*breaker2mqtt*(1), and _simulator.md_ in _/usr/share/doc/breaker2mqtt_ for every
option, command and fault.
