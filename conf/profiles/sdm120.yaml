# Eastron SDM120 single-phase meter. The format is in docs/meters.md.
kind: meter
manufacturer: Eastron
title: SDM120
lookalikes: other single-phase meters, such as the SDM230, have the same registers
function: 4
longest_read: 80
read_alignment: 2

assumptions:
  sdm_power_factor_sign: >-
    The power factor has the meter's own sign. That shows the direction of the current in some
    versions, and a capacitive or inductive load in others.
  sdm_serial_number: The serial number is at 0xFC00. Older meters have none.

nameplate:
  serial_number: {address: 0xFC00, function: 3, type: uint32, unknown: 0, optional: true}

measurements:
  voltage_l1: {address: 0x0000, type: float32, unit: V, everyday: true}
  current_l1: {address: 0x0006, type: float32, unit: A, everyday: true, trend: true}
  active_power: {address: 0x000C, type: float32, unit: kW, scale: 0.001, everyday: true, trend: true}
  apparent_power: {address: 0x0012, type: float32, unit: kVA, scale: 0.001}
  reactive_power: {address: 0x0018, type: float32, unit: kvar, scale: 0.001}
  power_factor: {address: 0x001E, type: float32, valid: [-1, 1], everyday: true}
  frequency: {address: 0x0046, type: float32, unit: Hz, everyday: true}
  import_energy: {address: 0x0048, type: float32, unit: kWh, everyday: true}
  export_energy: {address: 0x004A, type: float32, unit: kWh, everyday: true}
  import_reactive_energy: {address: 0x004C, type: float32, unit: kvarh}
  export_reactive_energy: {address: 0x004E, type: float32, unit: kvarh}
