# CHINT NA1 air circuit breaker with the 3H controller. The format is in docs/profiles.md.
kind: breaker
manufacturer: CHINT
title: NA1
default_address: 3

# Currents and powers count in steps of 1 on these frame sizes, and of 2 on all others.
single_step_frames: [2000, 2000]

assumptions:
  trip_log_order: Record 1 of the trip log is the newest, and a trip shifts the others down.
  trip_currents_l3_neutral: >-
    Record 1 holds its L3 and neutral currents at 0x020A and 0x020B, like record 2, or failing
    that at 0x0210 and 0x0211, as printed.
  trip_duration_overflow: A trip duration of 0xFFFF is unknown, since a long delay can outlast the 655.35 s that fit.
  power_factor_ratio: The power factor is a ratio from -1 to 1, although its unit is printed as %.
  setting_ranges: >-
    Ranges for writes come from product data, not the protocol manual. Those for the unbalance,
    voltage and frequency stages are our own wide bounds.
  trip_curves: >-
    Trip curves come from product data, not the protocol manual. The countdown starts above 1.05
    times the long-delay current, where the breaker may first trip.
  long_delay_cooling_law: Below the pickup, the heat falls in a straight line, to zero at the cooling time.
  neutral_protection: The neutral is protected like a phase, at the full long-delay current.
  alarm_inputs: >-
    The voltage stages watch the three line voltages, and the worst one counts. Their unbalance is
    the largest difference from their mean, in percent of it.
  earth_fault_current_unscaled:
    text: The earth-fault setting counts in steps of 1 A, although other currents count in 2 A.
    when: double_step
  small_frame_factor:
    text: >-
      On a frame under 2000 A currents count in steps of 2, unless that puts the rating above the
      frame. Set current_factor to settle it; until then scaled settings cannot be written.
    when: factor_guessed

status:
  status_word: {address: 0x0000}
  open: {address: 0x0000, bits: [5, 5]}

# `unknown` is the register value that no real measurement takes.
measurements:
  current_l1: {address: 0x0001, unit: A, scaled_by: current_factor, unknown: 0xFFFF, everyday: true, trend: true}
  current_l2: {address: 0x0002, unit: A, scaled_by: current_factor, unknown: 0xFFFF, everyday: true, trend: true}
  current_l3: {address: 0x0003, unit: A, scaled_by: current_factor, unknown: 0xFFFF, everyday: true, trend: true}
  current_neutral: {address: 0x0004, unit: A, scaled_by: current_factor, unknown: 0xFFFF}
  current_earth: {address: 0x0005, unit: A, scaled_by: current_factor, unknown: 0xFFFF}
  voltage_l1: {address: 0x0006, unit: V, scale: 0.1, unknown: 0xFFFF, everyday: true}
  voltage_l2: {address: 0x0007, unit: V, scale: 0.1, unknown: 0xFFFF, everyday: true}
  voltage_l3: {address: 0x0008, unit: V, scale: 0.1, unknown: 0xFFFF, everyday: true}
  voltage_l1_l2: {address: 0x0009, unit: V, scale: 0.1, unknown: 0xFFFF}
  voltage_l2_l3: {address: 0x000A, unit: V, scale: 0.1, unknown: 0xFFFF}
  voltage_l3_l1: {address: 0x000B, unit: V, scale: 0.1, unknown: 0xFFFF}
  power_factor: {address: 0x000C, type: int16, scale: 0.01, valid: [-1, 1], everyday: true}
  frequency: {address: 0x000D, unit: Hz, scale: 0.01, unknown: 0xFFFF, everyday: true}
  voltage_line_average: {address: 0x0010, unit: V, scale: 0.1, unknown: 0xFFFF, trend: true}
  current_unbalance: {address: 0x0011, unit: "%", scale: 0.1, unknown: 0xFFFF}
  active_power_l1: {address: 0x0021, type: int16, unit: kW, scaled_by: current_factor}
  reactive_power_l1: {address: 0x0022, type: int16, unit: kvar, scaled_by: current_factor}
  apparent_power_l1: {address: 0x0023, unit: kVA, scaled_by: current_factor, unknown: 0xFFFF}
  active_power_l2: {address: 0x0024, type: int16, unit: kW, scaled_by: current_factor}
  reactive_power_l2: {address: 0x0025, type: int16, unit: kvar, scaled_by: current_factor}
  apparent_power_l2: {address: 0x0026, unit: kVA, scaled_by: current_factor, unknown: 0xFFFF}
  active_power_l3: {address: 0x0027, type: int16, unit: kW, scaled_by: current_factor}
  reactive_power_l3: {address: 0x0028, type: int16, unit: kvar, scaled_by: current_factor}
  apparent_power_l3: {address: 0x0029, unit: kVA, scaled_by: current_factor, unknown: 0xFFFF}
  active_power: {address: 0x002A, type: int16, unit: kW, scaled_by: current_factor, everyday: true, trend: true}
  reactive_power: {address: 0x002B, type: int16, unit: kvar, scaled_by: current_factor}
  apparent_power: {address: 0x002C, unit: kVA, scaled_by: current_factor, unknown: 0xFFFF}

nameplate:
  frame_current: {address: 0x0180, unit: A, valid: [1, 65534]}
  rated_current: {address: 0x0181, unit: A, scaled_by: current_factor, unknown: [0, 0xFFFF]}
  rated_voltage: {address: 0x0182, unit: V, valid: [1, 65534]}

comms:
  address: {address: 0x0100, range: [1, 247]}
  baud_code: {address: 0x0101} # the encoding is not published, so it has no range and is never written

settings:
  long_delay_current:
    address: 0x2007
    unit: A
    scaled_by: current_factor
    "off": 0xFFFF
    protection: true
    range: [0.4, 1]
    range_of: rated_current
    below: [short_delay_current, instantaneous_current]
  long_delay_time: {address: 0x2008, unit: s, choices: [15, 30, 60, 120, 240, 480]}
  long_delay_curve: {address: 0x2000, bits: [8, 9], values: {0: i2t, 1: it, 2: i4t}}
  long_delay_cooling:
    address: 0x2000
    bits: [13, 15]
    values: {0: instant, 1: 10min, 2: 20min, 3: 30min}
    stricter: higher
  short_delay_current:
    address: 0x2009
    unit: A
    scaled_by: current_factor
    "off": 0xFFFF
    protection: true
    range: [1.5, 15]
    range_of: long_delay_current
    at_most: 50000
    below: instantaneous_current
  short_delay_time: {address: 0x200A, unit: s, scale: 0.001, range: [0.1, 0.4]}
  instantaneous_current:
    address: 0x200B
    unit: A
    scaled_by: current_factor
    "off": 0xFFFF
    protection: true
    range: [1.5, 20]
    range_of: rated_current
    at_most: 75000
  earth_fault_current:
    address: 0x200C
    unit: A
    "off": 0xFFFF
    protection: true
    range: [0.2, 1]
    range_of: rated_current
  earth_fault_time: {address: 0x200D, unit: s, scale: 0.001, range: [0.1, 1]}

  current_unbalance_mode: &mode
    address: 0x2001
    bits: [10, 11]
    values: {0: "off", 1: trip, 2: alarm}
    protection: true
  current_unbalance_pickup: {address: 0x200E, unit: "%", range: [1, 100]}
  current_unbalance_pickup_time: &delay {address: 0x200F, unit: s, scale: 0.02, range: [0.02, 600]}
  current_unbalance_dropout: {address: 0x2010, unit: "%", range: [1, 100], not_above: current_unbalance_pickup}
  current_unbalance_dropout_time: {<<: *delay, address: 0x2011, stricter: higher}

  voltage_unbalance_mode: {<<: *mode, address: 0x2002, bits: [6, 7]}
  voltage_unbalance_pickup: {address: 0x2016, unit: "%", range: [1, 100]}
  voltage_unbalance_pickup_time: {<<: *delay, address: 0x2017}
  voltage_unbalance_dropout: {address: 0x2018, unit: "%", range: [1, 100], not_above: voltage_unbalance_pickup}
  voltage_unbalance_dropout_time: {<<: *delay, address: 0x2019, stricter: higher}

  undervoltage_mode: {<<: *mode, address: 0x2002, bits: [14, 15]}
  undervoltage_pickup: {address: 0x201A, unit: V, range: [20, 1500], not_above: undervoltage_dropout, stricter: higher}
  undervoltage_pickup_time: {<<: *delay, address: 0x201B}
  undervoltage_dropout: {address: 0x201C, unit: V, range: [20, 1500], stricter: higher}
  undervoltage_dropout_time: {<<: *delay, address: 0x201D, stricter: higher}

  overvoltage_mode: {<<: *mode, address: 0x2002, bits: [12, 13]}
  overvoltage_pickup: {address: 0x201E, unit: V, range: [20, 1500]}
  overvoltage_pickup_time: {<<: *delay, address: 0x201F}
  overvoltage_dropout: {address: 0x2020, unit: V, range: [20, 1500], not_above: overvoltage_pickup}
  overvoltage_dropout_time: {<<: *delay, address: 0x2021, stricter: higher}

  underfrequency_mode: {<<: *mode, address: 0x2002, bits: [2, 3]}
  underfrequency_pickup: {address: 0x2022, unit: Hz, scale: 0.1, range: [40, 70], not_above: underfrequency_dropout, stricter: higher}
  underfrequency_pickup_time: {<<: *delay, address: 0x2023}
  underfrequency_dropout: {address: 0x2024, unit: Hz, scale: 0.1, range: [40, 70], stricter: higher}
  underfrequency_dropout_time: {<<: *delay, address: 0x2025, stricter: higher}

  overfrequency_mode: {<<: *mode, address: 0x2002, bits: [0, 1]}
  overfrequency_pickup: {address: 0x2026, unit: Hz, scale: 0.1, range: [40, 70]}
  overfrequency_pickup_time: {<<: *delay, address: 0x2027}
  overfrequency_dropout: {address: 0x2028, unit: Hz, scale: 0.1, range: [40, 70], not_above: overfrequency_pickup}
  overfrequency_dropout_time: {<<: *delay, address: 0x2029, stricter: higher}

# From product data. Smaller frames have other curves. See docs/overload.md.
curves:
  long_delay:
    frames: [2000, 65534]
    pickup: [1.05, 1.3]
    tolerance: 10
    neutral: 1
    shapes:
      i2t: {multiple: 1.5, exponent: 2}
  short_delay:
    frames: [2000, 65534]
    pickup: [0.9, 1.1]
    tolerance: 15
    ride_through: {0.1: 0.06, 0.2: 0.14, 0.3: 0.23, 0.4: 0.33}
    grading: 1.32
  instantaneous:
    frames: [2000, 65534]
    pickup: [0.85, 1.15]
    within: 0.1
  earth_fault:
    frames: [2000, 65534]
    pickup: [0.8, 1]
    tolerance: 15

alarms:
  current_unbalance: {highest: current_unbalance}
  voltage_unbalance: {unbalance: &line_voltages [voltage_l1_l2, voltage_l2_l3, voltage_l3_l1]}
  undervoltage: {lowest: *line_voltages}
  overvoltage: {highest: *line_voltages}
  underfrequency: {lowest: frequency}
  overfrequency: {highest: frequency}

commands:
  open: {address: 0x2800, value: 0x0100}
  close: {address: 0x2800, value: 0x0200}
  sync_clock: {address: [0x0140, 0x0141, 0x0142]}

# Newest first. A record starts with three registers of BCD time, and then the cause.
trip_log:
  - address: 0x0200
    duration: 0x0213
    currents: [0x0208, 0x0209, 0x020A, 0x020B]
    currents_fallback: [0x0210, 0x0211]
  - {address: 0x0214, duration: 0x0227, currents: [0x021C, 0x021D, 0x021E, 0x021F]}
  - {address: 0x0228, duration: 0x0230}
  - {address: 0x0231, duration: 0x0239}
  - {address: 0x023A, duration: 0x0242}
  - {address: 0x0243, duration: 0x024B}
  - {address: 0x024C, duration: 0x0254}
  - {address: 0x0255, duration: 0x025D}

causes:
  1: {name: long_delay, description: Overload (long-delay protection)}
  2: {name: short_delay, description: Short circuit (short-delay protection)}
  3: {name: instantaneous, description: Short circuit (instantaneous protection)}
  4: {name: earth_fault, description: Earth fault}
  5: {name: earth_leakage, description: Earth leakage}
  6: {name: neutral, description: Overcurrent in the neutral}
  7: {name: current_unbalance, description: Current unbalance}
  8: {name: making_current_release, description: Closed onto a short circuit (making-current release)}
  9: {name: short_circuit_interlock, description: Short circuit (zone interlock)}
  10: {name: earth_fault_interlock, description: Earth fault (zone interlock)}
  11: {name: undervoltage, description: Undervoltage}
  12: {name: overvoltage, description: Overvoltage}
  13: {name: voltage_unbalance, description: Voltage unbalance}
  14: {name: underfrequency, description: Underfrequency}
  15: {name: overfrequency, description: Overfrequency}
  16: {name: phase_sequence, description: Wrong phase sequence}
  17: {name: reverse_power, description: Reverse power}
