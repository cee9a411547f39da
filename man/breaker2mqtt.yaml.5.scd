breaker2mqtt.yaml(5)

# NAME

breaker2mqtt.yaml - the config of breaker2mqtt

# SYNOPSIS

_/etc/breaker2mqtt/config.yaml_

# DESCRIPTION

The config is YAML. Only the broker's *url*, a bus's *port*, and a device's
*name* and *model* are required. An unknown key is an error. Times are written as
in 250ms, 10s or 5min. Relative paths of files start at the config's folder.

*breaker2mqtt scan* writes a config, *breaker2mqtt check* validates it, and
*systemctl reload breaker2mqtt* applies it.

```
mqtt:
  url: mqtt://localhost:1883
buses:
  - port: /dev/ttyUSB0
    devices:
      - name: incomer
        model: na1
        address: 3
        allow: [open]
```

# TOP LEVEL

*mqtt*, *homeassistant*, *http*, *sparkplug*, *modbus_server*, *history*
	The sections below.

*buses*
	A list of up to 64 buses.

*state_dir*
	The folder of the journal and the history. Default: $STATE_DIRECTORY, then
	_/var/lib/breaker2mqtt_. A change takes a restart.

*profile_dir*
	_MODEL_.yaml in this folder adds a model or replaces a built-in one. Default:
	_profiles_ beside the config.

# MQTT

*url*
	mqtt://, mqtts://, ws:// or wss://, with the host and optionally the port.

*base_topic*
	Each gateway on a broker needs its own. Default: breaker2mqtt.

*username*, *password*, *password_file*
	The login. A relative *password_file* is a systemd credential of that name if
	there is one, otherwise a file beside the config.

*ca_file*
	The authority that signed the broker's certificate. Default: the system's. The
	host name is always checked.

*cert_file*, *key_file*
	A client certificate, and its key without a passphrase.

*alpn*
	A protocol name to offer in the TLS handshake. AWS IoT Core on port 443 needs
	x-amzn-mqtt-ca.

*client_id*
	Default: made from *base_topic*.

*version*
	5, 3.1.1 or auto. Default: auto, which is 5 unless the broker lacks it.

# HOMEASSISTANT

*discovery*
	Whether to announce the devices to Home Assistant. False without this section.

*discovery_prefix*
	Default: homeassistant.

# HTTP

*listen*
	_HOST_:_PORT_ for a read-only status page and metrics, as in 127.0.0.1:9717.
	There is no login. Without it, nothing listens.

# SPARKPLUG

A read-only Sparkplug B 3.0 edge node, on a second connection to the same broker.
It is off without this section.

*group*, *node*
	Its names in topics, with no /, + or #. Both are required.

*primary_host*
	The id of a host. Nothing is sent while that is offline, and trips and
	summaries follow when it is back.

*client_id*
	Default: that of *mqtt*, with -sparkplug after it.

# MODBUS_SERVER

A read-only Modbus TCP server with each device's registers, as last read. It is
off without this section.

*listen*
	_HOST_:_PORT_, as in 0.0.0.0:5020. Port 502 needs CAP_NET_BIND_SERVICE.

*clients*
	The IP addresses and networks that may connect, as in [192.168.1.20,
	10.0.5.0/24]. Required unless *listen* is a loopback address.

# HISTORY

The history is on without this section. With *history: false*, no summaries are
stored or sent.

*period*
	What one summary covers: 10s to 1h, and it must divide an hour. Default: 15min.

*keep*
	Older summaries are deleted. Default: 1100d.

# A BUS

*port*
	The path of a serial port, best under _/dev/serial/by-id_; tcp://_HOST_:502
	for a Modbus TCP converter; or rtu+tcp://_HOST_:_PORT_ for one that passes bytes
	on unchanged.

*baud*
	Default: 9600.

*parity*
	none, even or odd. Default: none.

*stop_bits*
	1 or 2. Default: 2 without parity, otherwise 1.

*timeout*
	How long a reply may take to start. Default: 200ms, or 1s through a converter.

*request_gap*
	A pause before every request. The gateway learns pauses of up to 350ms by
	itself. Default: the standard's 3.5 characters.

*local_echo*
	True for an adapter that hears its own requests. Default: false.

*rs485*
	True makes the kernel switch a UART's transceiver with RTS, and rts_low does
	so with the opposite level. Default: false.

*devices*
	A list of up to 247 devices. RS-485 carries 32 without a repeater.

# A DEVICE

*name*
	It goes into topics: any text without /, + or #, other than "bridge".

*model*
	na1, na8, scr, or a profile in *profile_dir*. These are only read: the meters
	dtsu666, ddsu666, sdm630 and sdm120, and the breaker micrologic.

*address*
	1 to 247. Default: 3 for na1 and na8, otherwise 1.

*server_unit*
	Its unit id on the Modbus TCP server: 1 to 247, or false to leave it out.
	Default: its address.

*interval*
	Between measurements. Default: 10s.

*status_interval*
	The least time between reads of the position. Default: 250ms.

*priority*
	With high, the device keeps its *status_interval* even on a full bus. Default:
	normal.

*log_interval*
	Between looks at the newest trip record while the position stays the same.
	Default: 60s.

*settings_interval*
	Between reads of the settings. Default: 5min.

*allow*
	A list of what MQTT commands may do. Default: nothing, so the device is never
	written to. For a breaker: open, close, settings, protection_off, clock and
	comms. For a regulator: run, stop, reset, factory_reset, settings,
	protection_off and comms.

*arm*
	Those of *allow* that need an arm command in the 10 seconds before. Default:
	none.

*current_factor*
	1 or 2: the amperes in one count of a breaker's currents. Default: from its
	frame size.

*overload_at*, *overload_cleared_at*
	The percent of a breaker's long-delay current at which an overload event is
	sent, and cleared. Default: 100, and nine tenths of *overload_at*.

*fed_by*
	The name of the device that feeds this one, on any bus. The status page draws
	it, and a breaker's curves are compared with those of the breaker above it.

*fault_current*
	The highest short-circuit current behind such a breaker, as in 25kA. The two are
	compared up to it. Default: unknown.

*approved_settings*
	Settings, such as *long_delay_current*, with their values. One that differs is
	reported as a finding.

*current_scale*, *voltage_scale*
	The amperes and volts in one count of a regulator. Default: 1.

# SEE ALSO

*breaker2mqtt*(1), and _config.md_ and _safety.md_ in
_/usr/share/doc/breaker2mqtt_.
