breaker2mqtt(1)

# NAME

breaker2mqtt - gateway between Modbus circuit breakers and MQTT

# SYNOPSIS

*breaker2mqtt* [*--config* _FILE_] [*--trace*]++
*breaker2mqtt scan* [_PORT_] [_OPTION_...]++
*breaker2mqtt read* [_NAME_ | _PORT_] [_OPTION_...]++
*breaker2mqtt check* [*--config* _FILE_]++
*breaker2mqtt doctor* [*--config* _FILE_] [*--trace*]++
*breaker2mqtt trips* [_NAME_] [_OPTION_...]++
*breaker2mqtt report* [_NAME_] [_OPTION_...]++
*breaker2mqtt help* [_COMMAND_]

# DESCRIPTION

With no command, *breaker2mqtt* runs in the foreground. It polls CHINT NA1 and
NA8 air circuit breakers and thyristor regulators over Modbus, publishes their
state, measurements, settings and trips as JSON over MQTT, and carries out the
MQTT commands that the config allows.

The commands below never write to a device. A serial port has one user at a
time, so stop the service before *scan*, *read* or *doctor*.

_PORT_ is the path of a serial port, *tcp://*_HOST_[:_NUMBER_] for a Modbus TCP
converter, or *rtu+tcp://*_HOST_:_NUMBER_ for one that passes bytes on unchanged.
_NAME_ is a device's name in the config. _TIME_ is written as in 50ms or 2s.

# OPTIONS

Options may stand before or after the command.

*-c*, *--config* _FILE_
	The config; see *breaker2mqtt.yaml*(5).

*--trace*
	Log every request and reply on standard error. For the gateway, *scan*, *read* and
	*doctor*.

*-h*, *--help*
	Show the help.

*-V*, *--version*
	Show the version.

# COMMANDS

## scan

Finds the devices on _PORT_, and prints a config for them on standard output.
Progress goes to standard error. It tries the factory settings first, shows how
long is left, and stops at the first rate and parity that get an answer.
It says when it is unsure of a model.
After Ctrl-C it prints what it has found so far.

Without _PORT_, it lists the machine's serial ports, and opens none.

*-b*, *--baud* _RATE_
	Try only this rate.

*--parity* none|even|odd
	Try only this parity.

*--addresses* _LIST_
	Try only these addresses, as in 1-10,17.

*--timeout* _TIME_
	Wait this long for every reply.

*--rs485* true|rts_low
	Let the kernel switch the direction of a UART's transceiver.

## read

Reads one device once: its nameplate, state, measurements, settings and trip
log. _NAME_ may be left out if the config has one device. With _PORT_, no config
is needed.

*--json*
	Print one JSON object.

*--raw*
	Print the registers, unlisted ones too, as a dump for a bug report or for
	*breaker2mqtt-sim --load*.

*--approved*
	Print the settings as *approved_settings*, to paste into the config.

*-d*, *--device* _NAME_, *--port* _PORT_
	The same as _NAME_ and _PORT_.

These go with _PORT_, and are named after the config's keys:

*-m*, *--model* _MODEL_
	Without it, the model is detected.

*-a*, *--address* _NUMBER_
	Default: 3 for an NA1 or NA8, otherwise 1, and each in turn without
	*--model*.

*-b*, *--baud* _RATE_, *--parity* none|even|odd, *--stop-bits* 1|2
	Default: 9600 baud 8N2.

*--timeout* _TIME_, *--request-gap* _TIME_, *--local-echo*, *--rs485* true|rts_low
	As for a bus.

*--current-factor* 1|2
	Default: from the breaker's frame size.

## check

Validates the config and its profiles, and shows each bus's expected use. It
opens no port.

## doctor

Checks the config, each port and device, the broker, Sparkplug's primary host,
the TCP ports to listen on, the state directory and the clock, and prints a
remedy for each failure. It also checks that a breaker's
values agree: apparent power with voltage times current, the rating with the
frame size, the position with the current. It publishes nothing.

## trips

Lists the trips in the gateway's journal, newest first: those of _NAME_, or all.
It works while the service runs.

*--json*, *--csv*, *--format* table|json|csv
	JSON is an array of trip events, each with the measurements before it as
	*lead_up*. CSV is safe to open in a spreadsheet.

*-d*, *--device* _NAME_
	The same as _NAME_.

*-n*, *--limit* _COUNT_
	Only the newest _COUNT_ trips.

*--state-dir* _DIR_
	Read the journal in _DIR_, and no config.

## report

Shows energy, peak demand, peak load, trips and switchings from the gateway's
history, oldest first: those of _NAME_, or all. It works while the service runs.
A breaker's energy is an estimate.

*--by* period|hour|day|month
	What one row covers. Days and months are local. Default: day.

*--from* _DATE_, *--to* _DATE_
	The first and the last day; both are included. _DATE_ is written as in
	2026-12-24, "24 Dec 2026 14:30", 2026-12, today or yesterday. One that can be
	read in two ways, such as 03/04/2026, is refused. Default: all there is.

*--json*, *--csv*, *--format* table|json|csv
	CSV and JSON have more columns, and times in UTC. CSV is safe to open in a
	spreadsheet.

*-d*, *--device* _NAME_
	The same as _NAME_.

*--state-dir* _DIR_
	Read the history in _DIR_, and no config.

# SIGNALS

*SIGHUP* makes the gateway reload its config; a bad file leaves the old one
running. *SIGTERM* and *SIGINT* stop it.

# EXIT STATUS

*0*
	Done.

*1*
	Failed: for example, no device was found, a check of *doctor* failed, or the
	output could not be written.

*2*
	Wrong usage.

*78*
	The config is bad. The message has the form _FILE_:_LINE_: _cause_.

# ENVIRONMENT

*NO_COLOR*
	If set and not empty, there is no colour even on a terminal.

*STATE_DIRECTORY*
	The default for *state_dir*.

*CREDENTIALS_DIRECTORY*
	Where a relative *password_file* or certificate is looked for first.

# FILES

_/etc/breaker2mqtt/config.yaml_
	The default config.

_/etc/breaker2mqtt/profiles/_
	Register maps that add to or replace the built-in ones.

_/var/lib/breaker2mqtt/journal.db_
	Trips, lockouts and events that wait for the broker.

_/var/lib/breaker2mqtt/history.db_
	The summaries of each period.

_/var/lib/breaker2mqtt/energy.db_
	The estimated energy counters.

# EXAMPLES

```
breaker2mqtt scan /dev/ttyUSB0 > config.yaml
breaker2mqtt doctor --config config.yaml
breaker2mqtt read /dev/ttyUSB0 --address 3 --raw > dump.txt
breaker2mqtt trips incomer --csv > trips.csv
breaker2mqtt report --from 2026-11 --to 2026-11 --csv > november.csv
```

# CAVEATS

An MQTT command is no means of isolation: lock a breaker off by hand before
working on its circuit. _tried.md_ in the manual says what has been tried.

# SEE ALSO

*breaker2mqtt.yaml*(5), *breaker2mqtt-sim*(1), and the manual in
_/usr/share/doc/breaker2mqtt_.
