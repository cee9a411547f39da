kind: regulator
status: {running: {address: 0}, fault_code: {address: 1}}
measurements:
  run_time: {address: 2, type: minutes_hours, unit: s}
  dc_current: {address: 0xFFFF, scale: 0.1, scaled_by: current_scale}
settings:
  top: {address: 8, scale: 0.5, offset: -10, scaled_by: voltage_scale, range: [-10, 9000]}
  bottom: {address: 9, range: [0, 9000], not_above: top}
commands:
  reset: {address: [20, 21], value: 1}
