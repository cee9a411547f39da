# breaker2mqtt. Commented keys show their default, or an example where there is none.
#
#   breaker2mqtt scan                 finds the devices and writes a config for them
#   breaker2mqtt check                validates this file
#   systemctl reload breaker2mqtt     applies it; a bad file leaves the old config running

mqtt:
  url: mqtt://localhost:1883        # or mqtts://, ws://, wss://
  # base_topic: breaker2mqtt        # each gateway on a broker needs its own
  # username: gateway
  # password: "secret"              # or, better:
  # password_file: mqtt-password    # a systemd credential, or a file beside this one
  # ca_file: ca.pem                 # for mqtts:// and wss://; default: the system's authorities
  # cert_file: gateway.pem          # a client certificate
  # key_file: gateway.key           # its key, not encrypted
  # client_id: switchroom-1         # default: made from base_topic
  # version: auto                   # 5 or 3.1.1; auto is 5 unless the broker lacks it

# homeassistant:
#   discovery: true                 # false without this section
#   discovery_prefix: homeassistant

# http:                             # a read-only status page, /metrics and /healthz
#   listen: 127.0.0.1:9717          # no listener without this section; it has no login

# sparkplug:                        # Sparkplug B beside the JSON topics; off without this section
#   group: plant
#   node: board
#   primary_host: scada             # wait for this host, and keep trips for it; default: none
#   client_id: board-sparkplug      # default: that of mqtt, with -sparkplug after it

# modbus_server:                    # lets a SCADA system read the registers; off without this section
#   listen: 127.0.0.1:5020          # or 0.0.0.0:5020, for other machines too
#   clients: [127.0.0.1]            # addresses or networks; required for other machines

# history:                          # on without this section; "history: false" turns it off
#   period: 15min                   # of each summary: 10s to 1h
#   keep: 1100d

# state_dir: /var/lib/breaker2mqtt  # the journal of trips and lockouts, and the history
# profile_dir: profiles             # MODEL.yaml in here adds a model or replaces one

buses:
  - port: /dev/ttyUSB0              # a name under /dev/serial/by-id/ survives replugging
    # port: tcp://192.0.2.10:502    # a Modbus TCP gateway; rtu+tcp://HOST:PORT for a raw one
    # baud: 9600
    # parity: none                  # or even, odd
    # stop_bits: 2                  # 1 if there is parity
    # timeout: 200ms                # for a reply to start; 1s through a gateway
    # request_gap: 0ms              # more silence before each request, for a slow device
    # local_echo: false             # true if the adapter hears its own requests
    # rs485: false                  # true: the kernel switches direction with RTS; or rts_low
    devices:
      - name: incomer               # goes into topics: any text without / + #
        model: na1                  # na1, na8, scr, a meter such as sdm630, or your own
        address: 3
        # server_unit: 3            # its unit id on modbus_server; default: its address
        # interval: 10s             # measurements
        # status_interval: 250ms    # position: as often as the wire allows, but no faster
        # priority: normal          # high keeps its status_interval even on a full bus
        # log_interval: 60s         # the newest trip record, even with no change of position
        # settings_interval: 5min
        # overload_at: 100          # percent of the long-delay setting: an overload event
        # overload_cleared_at: 90
        # current_factor: 1         # 1 or 2; default: worked out from the frame size
        # approved_settings: {long_delay_current: 1280}  # "breaker2mqtt read --approved" prints all

        # Without allow, nothing is ever written to the device. Read safety.md before adding it.
        # allow: [open, close]      # also settings, protection_off, clock, comms
        # arm: [close]              # these need an "arm" command in the 10 s before

      # - name: chillers
      #   model: na1
      #   address: 4
      #   fed_by: incomer           # their curves are compared: see findings.md
      #   fault_current: 25kA       # the highest short-circuit current behind it

      # - name: charger
      #   model: scr
      #   address: 1
      #   current_scale: 1          # corrects the regulator's readings
      #   voltage_scale: 1
      #   allow: [run, stop]        # also reset, factory_reset, settings, protection_off, comms
