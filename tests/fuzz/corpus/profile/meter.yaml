kind: meter
function: 4
word_order: low_first
longest_read: 20
read_alignment: 2
reserved: [[40, 44]]
nameplate:
  ct: {address: 0x100, function: 3, type: float32, valid: [1, 9999]}
  pt: {address: 0x103, function: 3, scale: 0.1, optional: true}
measurements:
  voltage_l1: {address: 0, type: float32, unit: V, scaled_by: pt, unknown: [-1, 0xFFC00000]}
  current_l1: {address: 3, type: uint32, unit: A, scale: 0.001, scaled_by: ct}
  active_power: {address: 6, type: int32, word_order: high_first, unit: kW, scale: 0.000001}
  import_energy: {address: 8, type: uint64, unit: kWh, scaled_by: [ct, pt]}
  export_energy: {address: 65532, type: float64, unit: Wh}
  net: {address: 10, type: int64, unknown: -9223372036854775807}
