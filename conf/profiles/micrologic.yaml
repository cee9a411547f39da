# Schneider ComPacT NSX and MasterPacT with a MicroLogic, behind an IFM or IFE: the standard dataset.
# An address is one less than Schneider's register number. The format is in docs/meters.md.
kind: breaker
read_only: true
manufacturer: Schneider Electric
title: MicroLogic

assumptions:
  micrologic_status: The status bits rest on Schneider's guides alone. No real breaker has confirmed them.
  micrologic_tripped: >-
    The contacts SD and SDE both mean a trip. SD also shows a shunt trip and the push-to-trip
    button, which then have the cause unknown.
  micrologic_measurements: >-
    The measurements rest on one source, which was checked on an NSX160B. Delivered energy is the
    import, and received energy the export.
  micrologic_causes: >-
    The cause bits are those of a MasterPacT MTZ, rest on one source, and rise only with a trip.
    A breaker without that register gives the cause unknown.

status:
  valid: {address: 31999, bits: 0}
  tripped_valid: {address: 31999, bits: [1, 2]}
  closed: {address: 32000, bits: 0}
  tripped: {address: 32000, bits: [1, 2]}
  invalid: {address: 32000, bits: 15}

measurements:
  current_l1: &current {address: 32027, type: float32, unit: A, everyday: true, trend: true}
  current_l2: {<<: *current, address: 32029}
  current_l3: {<<: *current, address: 32031}
  voltage_l1: &voltage {address: 32061, type: float32, unit: V, everyday: true}
  voltage_l2: {<<: *voltage, address: 32063}
  voltage_l3: {<<: *voltage, address: 32065}
  active_power_l1: &power {address: 32071, type: float32, unit: kW, scale: 0.001}
  active_power_l2: {<<: *power, address: 32073}
  active_power_l3: {<<: *power, address: 32075}
  active_power: {<<: *power, address: 32077, everyday: true, trend: true}
  import_energy: &energy {address: 32103, type: uint64, unit: kWh, scale: 0.001, everyday: true}
  export_energy: {<<: *energy, address: 32107}

causes:
  1: {address: 32371, bit: 0, name: long_delay, description: Overload (long-delay protection)}
  2: {address: 32371, bit: 1, name: short_delay, description: Short circuit (short-delay protection)}
  3: {address: 32371, bit: 2, name: instantaneous, description: Short circuit (instantaneous protection)}
  4: {address: 32371, bit: 3, name: earth_fault, description: Earth fault}
  5: {address: 32371, bit: 4, name: earth_leakage, description: Earth leakage}
  11: {address: 32371, bit: 14, name: undervoltage, description: Undervoltage}
  12: {address: 32371, bit: 15, name: overvoltage, description: Overvoltage}
