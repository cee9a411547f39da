mqtt: {url: "mqtt://localhost"}
modbus_server:
  listen: "[::1]:502"
  clients: [127.0.0.2, 127.1.0.0/16, "::ffff:127.2.0.0/112"]
buses:
  - port: /dev/ttyUSB0
    devices:
      - {name: a, model: na1, server_unit: 14}
      - {name: b, model: scr, server_unit: false}
