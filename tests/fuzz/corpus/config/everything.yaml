mqtt:
  url: wss://[::1]:8884/mqtt
  base_topic: site/цех 1
  client_id: one
  username: gateway
  password_file: "%d/mine"
  ca_file: mine.pem
  cert_file: mine.crt
  key_file: mine.key
  version: 3.1.1
homeassistant: {discovery: Yes, discovery_prefix: ha}
http: {listen: 9717}
state_dir: state
profile_dir: mine
buses:
  - port: /dev/ttyAMA0
    baud: "14400"
    parity: EVEN
    stop_bits: 1
    timeout: 0.3 s
    request_gap: 50ms
    local_echo: on
    rs485: rts_low
    devices:
      - {name: 整流器, model: mine, address: 0x03, current_scale: 0.1, voltage_scale: 10}
      - {name: b, model: mine, address: 08, status_interval: 1min, allow: "run, stop", arm: run}
