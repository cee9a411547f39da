mqtt: {url: "mqtt://127.0.0.1"}
buses:
  - port: /nowhere/one
    devices:
      - name: chillers
        model: na8
        address: 4
        fed_by: incomer
        fault_current: 12kA
        approved_settings:
          long_delay_current: 900
          short_delay_time: 0.2
          instantaneous_current: "off"
          overvoltage_mode: alarm
      - {name: incomer, model: na1, address: 3}
