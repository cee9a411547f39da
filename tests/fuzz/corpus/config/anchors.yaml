x-breaker: &breaker
  model: NA1
  interval: 10
  log_interval: 1h 30min
  settings_interval: 5min
  priority: high
  allow: &allow [open, close, protection_off]
  current_factor: 2
  overload_at: 90%
  overload_cleared_at: 80
mqtt: {url: "mqtt://broker", username: u, password: p}
buses:
  - port: tcp://gateway
    devices: [{<<: *breaker, name: a}]
  - port: rtu+tcp://gateway:4196/
    devices: [{<<: [*breaker], name: b, arm: *allow}]
