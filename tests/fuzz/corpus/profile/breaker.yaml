kind: breaker
title: Small
manufacturer: Example
default_address: 3
single_step_frames: [1, 2000]
assumptions: {one: Text, two: {text: More, when: double_step}}
status:
  status_word: {address: 0}
  open: {address: 0, bits: [5, 5]}
measurements:
  current_l1: {address: 1, unit: A, scaled_by: current_factor, unknown: 0xFFFF, trend: true}
  power_factor: {address: 2, type: int16, scale: 0.01, valid: [-1, 1], everyday: true}
  active_energy: {address: 4, type: int64, unit: kWh}
nameplate:
  frame_current: {address: 0x180, unit: A}
  rated_current: {address: 0x181, unit: A, scaled_by: current_factor}
  serial_number: {address: 0x186, type: bcd48}
comms:
  address: {address: 0x100, range: [1, 247]}
settings:
  low: {address: 16, "off": 0xFFFF, protection: true, range: [0, 9], range_of: rated_current, below: high}
  high: {address: 17, range: [0, 60000], large_frames: {above: 2500, range: [1, 50000]}}
  delay: {address: 18, unit: s, choices: [15, 30]}
  mode: {address: 19, bits: [0, 1], values: {0: "off", 1: trip, 2: alarm}, protection: true}
commands:
  open: {address: 0x2800, value: 0x0100}
  sync_clock: {address: [0x300, 0x301, 0x302]}
trip_log:
  - {address: 0x200, duration: 0x204, currents: [0x205, 0x206, 0x207, 0x208], currents_fallback: [0x210, 0x211]}
  - {address: 0x220, duration: 0x224}
causes:
  1: {name: long_delay, description: Overload}
