kind: breaker
read_only: true
status:
  open: {address: 1, bits: 0}
  valid: {address: 0, bits: 0}
  invalid: {address: 1, bits: 15}
  tripped: {address: 1, bits: [1, 2]}
  tripped_valid: {address: 0, bits: [1, 2]}
measurements:
  current_l1: {address: 2, type: float32, unit: A}
causes:
  1: {address: 30, bit: 0, name: long_delay, description: Overload}
  2: {address: 1, bit: 7, name: earth_fault, description: Earth fault}
