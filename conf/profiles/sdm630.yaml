# Eastron SDM630 three-phase meter: an SDM120, but for what stands here.
extends: sdm120
title: SDM630
lookalikes: other three-phase meters, such as the SDM72, have the same registers

assumptions:
  sdm630_factory_settings: >-
    The register order is "normal" and the energy prefix is k, as from the factory. Some versions
    can be set otherwise.

measurements:
  voltage_l2: &voltage {address: 0x0002, type: float32, unit: V, everyday: true}
  voltage_l3: {<<: *voltage, address: 0x0004}
  voltage_l1_l2: &line {address: 0x00C8, type: float32, unit: V}
  voltage_l2_l3: {<<: *line, address: 0x00CA}
  voltage_l3_l1: {<<: *line, address: 0x00CC}
  current_l2: &current {address: 0x0008, type: float32, unit: A, everyday: true, trend: true}
  current_l3: {<<: *current, address: 0x000A}
  current_neutral: {address: 0x00E0, type: float32, unit: A}
  active_power_l1: &power {address: 0x000C, type: float32, unit: kW, scale: 0.001}
  active_power_l2: {<<: *power, address: 0x000E}
  active_power_l3: {<<: *power, address: 0x0010}
  apparent_power_l1: {<<: *power, address: 0x0012, unit: kVA}
  apparent_power_l2: {<<: *power, address: 0x0014, unit: kVA}
  apparent_power_l3: {<<: *power, address: 0x0016, unit: kVA}
  reactive_power_l1: {<<: *power, address: 0x0018, unit: kvar}
  reactive_power_l2: {<<: *power, address: 0x001A, unit: kvar}
  reactive_power_l3: {<<: *power, address: 0x001C, unit: kvar}
  active_power: {address: 0x0034}
  apparent_power: {address: 0x0038}
  reactive_power: {address: 0x003C}
  power_factor: {address: 0x003E}
