# CHINT NA8 air circuit breaker with the type H controller: an NA1, but for what stands here.
extends: na1
title: NA8

single_step_frames: [1, 2000]

assumptions:
  small_frame_factor: null
  position_bit: Bit 5 of the status word means open, as on the NA1.
  fault_bit: >-
    The fault flag is bit 4 of the status word: with that set, an open breaker is tripped. Any of
    bits 0 to 4 prompts a log read.
  na8_curves: >-
    With a long-delay time above 30 s the curve is that of an NA1, within 15%. Pickups and
    tolerances that the catalogue does not give are the NA1's too.
  energy_word_order: An energy counter has the word order in which its value fits 32 bits.

status:
  fault_flags: {address: 0x0000, bits: [0, 4]}
  trip_flag: {address: 0x0000, bits: 4}

measurements:
  active_energy: {address: 0x002D, type: int64, unit: kWh, scaled_by: current_factor, everyday: true}
  reactive_energy: {address: 0x0031, type: int64, unit: kvarh, scaled_by: current_factor}
  apparent_energy: {address: 0x0035, type: int64, unit: kVAh, scaled_by: current_factor}

nameplate:
  serial_number: {address: 0x0186, type: bcd48}

settings:
  long_delay_time: {choices: null, range: [1, 480]}
  short_delay_current: {range: [1.5, 10], at_most: null}
  instantaneous_current: {range: [2, 15], at_most: null}
  earth_fault_current:
    large_frames: {above: 2500, range: [500, 1200]}

# Sources disagree sixteenfold about a long_delay_time of up to 30 s, so that has no curve.
curves:
  long_delay: {frames: null, times: [31, 480], tolerance: 15}
  short_delay: {frames: null, pickup: [0.9, 1.15]}
  instantaneous: {frames: null}
  earth_fault: {frames: null}
