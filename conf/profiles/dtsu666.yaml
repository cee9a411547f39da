# CHINT DTSU666 three-phase meter. The format is in docs/meters.md.
kind: meter
manufacturer: CHINT
title: DTSU666

assumptions:
  dtsu666_energy_address: >-
    Energy is at 0x101E and 0x1028, as in other software and on a real unit. The manual of 2016
    has it at 0x401E and 0x4028.
  dtsu666_ratios: >-
    Values are on the secondary side, and are multiplied by the ratios that are set in the meter.
    A real unit confirms that for the current ratio. The voltage ratio counts in tenths.
  dtsu666_variants: Meters that are sold with an inverter, such as the DTSU666-H, may have another map.

nameplate:
  current_ratio: {address: 0x0006, valid: [1, 9999]}
  voltage_ratio: {address: 0x0007, scale: 0.1, valid: [0.1, 999.9]}

measurements:
  voltage_l1: &voltage {address: 0x2006, type: float32, unit: V, scale: 0.1, scaled_by: voltage_ratio, everyday: true}
  voltage_l2: {<<: *voltage, address: 0x2008}
  voltage_l3: {<<: *voltage, address: 0x200A}
  voltage_l1_l2: &line {<<: *voltage, address: 0x2000, everyday: false}
  voltage_l2_l3: {<<: *line, address: 0x2002}
  voltage_l3_l1: {<<: *line, address: 0x2004}
  current_l1: &current {address: 0x200C, type: float32, unit: A, scale: 0.001, scaled_by: current_ratio, everyday: true, trend: true}
  current_l2: {<<: *current, address: 0x200E}
  current_l3: {<<: *current, address: 0x2010}
  active_power_l1: &power {address: 0x2014, type: float32, unit: kW, scale: 0.0001, scaled_by: [current_ratio, voltage_ratio]}
  active_power_l2: {<<: *power, address: 0x2016}
  active_power_l3: {<<: *power, address: 0x2018}
  active_power: {<<: *power, address: 0x2012, everyday: true, trend: true}
  reactive_power_l1: {<<: *power, address: 0x201C, unit: kvar}
  reactive_power_l2: {<<: *power, address: 0x201E, unit: kvar}
  reactive_power_l3: {<<: *power, address: 0x2020, unit: kvar}
  reactive_power: {<<: *power, address: 0x201A, unit: kvar}
  power_factor: {address: 0x202A, type: float32, scale: 0.001, valid: [-1, 1], everyday: true}
  frequency: {address: 0x2044, type: float32, unit: Hz, scale: 0.01, everyday: true}
  import_energy: &energy {<<: *power, address: 0x101E, unit: kWh, scale: 1, everyday: true}
  export_energy: {<<: *energy, address: 0x1028}
