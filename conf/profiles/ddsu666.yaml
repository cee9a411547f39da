# CHINT DDSU666 single-phase meter. The format is in docs/meters.md.
kind: meter
manufacturer: CHINT
title: DDSU666

assumptions:
  ddsu666_map: The map comes from other people's software, not from CHINT. Powers are in kW and kvar.
  ddsu666_import_energy: The counter at 0x4000 is the import. Some sources call it the total.
  ddsu666_direct: It is connected directly, with no current transformer.

measurements:
  # A DTSU666 has ten times its line voltage here.
  voltage_l1: {address: 0x2000, type: float32, unit: V, valid: [0, 500], everyday: true}
  current_l1: {address: 0x2002, type: float32, unit: A, everyday: true, trend: true}
  active_power: {address: 0x2004, type: float32, unit: kW, everyday: true, trend: true}
  reactive_power: {address: 0x2006, type: float32, unit: kvar}
  power_factor: {address: 0x200A, type: float32, valid: [-1, 1], everyday: true}
  frequency: {address: 0x200E, type: float32, unit: Hz, everyday: true}
  import_energy: {address: 0x4000, type: float32, unit: kWh, everyday: true}
  export_energy: {address: 0x400A, type: float32, unit: kWh, everyday: true}
