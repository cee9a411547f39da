# promtool test rules alerts.test.yaml
# Samples are a minute apart. In each case a healthy series beside the faulty one must stay quiet.
rule_files: [alerts.yaml]
tests:
  - name: a trip alerts for as long as the breaker stays open
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_tripped{device="a"}', values: 0 0 1x30 0x5}
      - {series: 'breaker2mqtt_trips_total{device="a"}', values: 0 0 1x40}
      - {series: 'breaker2mqtt_tripped{device="b"}', values: 0x40}
      - {series: 'breaker2mqtt_trips_total{device="b"}', values: 7x40}
    alert_rule_test:
      - {eval_time: 1m, alertname: BreakerTripped}
      - eval_time: 2m
        alertname: BreakerTripped
        exp_alerts:
          - exp_labels: {severity: critical, device: a}
            exp_annotations: {summary: "a has tripped"}
      - eval_time: 30m
        alertname: BreakerTripped
        exp_alerts:
          - exp_labels: {severity: critical, device: a}
            exp_annotations: {summary: "a has tripped"}
      - {eval_time: 35m, alertname: BreakerTripped}

  - name: a trip alerts although no scrape saw the breaker open
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_tripped{device="a"}', values: 0 0 stale}
      - {series: 'breaker2mqtt_trips_total{device="a"}', values: 3 3 4x20}
    alert_rule_test:
      - eval_time: 2m
        alertname: BreakerTripped
        exp_alerts:
          - exp_labels: {severity: critical, device: a}
            exp_annotations: {summary: "a has tripped"}
      - {eval_time: 15m, alertname: BreakerTripped}

  - name: a short countdown and an alarm alert at once
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_time_to_trip_seconds{device="a"}', values: 150 90}
      - {series: 'breaker2mqtt_time_to_trip_seconds{device="b"}', values: 600 540}
      - {series: 'breaker2mqtt_alarm{device="a",stage="overvoltage"}', values: _ 1}
    alert_rule_test:
      - {eval_time: 0m, alertname: BreakerAboutToTrip}
      - {eval_time: 0m, alertname: BreakerAlarm}
      - eval_time: 1m
        alertname: BreakerAboutToTrip
        exp_alerts:
          - exp_labels: {severity: critical, device: a}
            exp_annotations: {summary: "a may trip in 90 s: shed load"}
      - eval_time: 1m
        alertname: BreakerAlarm
        exp_alerts:
          - exp_labels: {severity: warning, device: a, stage: overvoltage}
            exp_annotations: {summary: "a has an alarm: overvoltage"}

  - name: an overload goes by each breaker's own threshold
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_load_ratio{device="a"}', values: 0.5 0.85x3}
      - {series: 'breaker2mqtt_overload_threshold_ratio{device="a"}', values: 0.8x4}
      - {series: 'breaker2mqtt_load_ratio{device="b"}', values: 0.85x4}
      - {series: 'breaker2mqtt_overload_threshold_ratio{device="b"}', values: 1x4}
    alert_rule_test:
      - {eval_time: 1m, alertname: BreakerOverloaded}
      - eval_time: 2m
        alertname: BreakerOverloaded
        exp_alerts:
          - exp_labels: {severity: warning, device: a}
            exp_annotations: {summary: "a is at 85% load"}

  - name: a regulator's fault
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_fault_code{device="a"}', values: 0 10}
      - {series: 'breaker2mqtt_fault_code{device="b"}', values: 0 0}
    alert_rule_test:
      - eval_time: 1m
        alertname: RegulatorFault
        exp_alerts:
          - exp_labels: {severity: critical, device: a}
            exp_annotations: {summary: "a reports fault 10"}

  - name: an absence, but not a short one
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_device_online{device="a"}', values: 1 0 0 0}
      - {series: 'breaker2mqtt_device_online{device="b"}', values: 1 0 1 0}
    alert_rule_test:
      - eval_time: 3m
        alertname: DeviceOffline
        exp_alerts:
          - exp_labels: {severity: warning, device: a}
            exp_annotations: {summary: "a does not answer: its state is unknown"}

  - name: an unplugged adapter
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_bus_connected{port="a"}', values: 1 0 0}
      - {series: 'breaker2mqtt_bus_connected{port="b"}', values: 1 1 1}
    alert_rule_test:
      - eval_time: 2m
        alertname: BusPortLost
        exp_alerts:
          - exp_labels: {severity: critical, port: a}
            exp_annotations: {summary: "a cannot be opened"}

  - name: bad checksums, but not time-outs
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_bus_requests_total{port="a"}', values: 0+1000x30}
      - {series: 'breaker2mqtt_bus_errors_total{port="a",kind="crc"}', values: 0+20x30}
      - {series: 'breaker2mqtt_bus_requests_total{port="b"}', values: 0+1000x30}
      - {series: 'breaker2mqtt_bus_errors_total{port="b",kind="crc"}', values: 0+5x30}
      - {series: 'breaker2mqtt_bus_errors_total{port="b",kind="timeout"}', values: 0+200x30}
    alert_rule_test:
      - eval_time: 20m
        alertname: BusNoisy
        exp_alerts:
          - exp_labels: {severity: warning, port: a}
            exp_annotations: {summary: "a garbles replies: check wiring and termination"}

  - name: a gateway that is gone or stuck
    interval: 1m
    input_series:
      - {series: 'up{job="breaker2mqtt",instance="a"}', values: 1 0 0}
      - {series: 'breaker2mqtt_buses_alive{instance="b"}', values: 1 0 0}
      - {series: 'breaker2mqtt_buses_alive{instance="c"}', values: 1 1 1}
      - {series: 'up{job="other",instance="d"}', values: 0 0 0}
    alert_rule_test:
      - eval_time: 2m
        alertname: GatewayDown
        exp_alerts:
          - exp_labels: {severity: critical, job: breaker2mqtt, instance: a}
            exp_annotations: {summary: "a is not watching its breakers"}
          - exp_labels: {severity: critical, instance: b}
            exp_annotations: {summary: "b is not watching its breakers"}

  - name: no broker
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_broker_connected{instance="a"}', values: 1 0 0 0}
      - {series: 'breaker2mqtt_broker_connected{instance="b"}', values: 1 0 1 1}
    alert_rule_test:
      - eval_time: 3m
        alertname: GatewayWithoutBroker
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a cannot reach its MQTT broker"}

  - name: a full disk
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_journal_on_disk{instance="a"}', values: 1 0 0 0}
      - {series: 'breaker2mqtt_journal_on_disk{instance="b"}', values: 1 0 1 1}
    alert_rule_test:
      - eval_time: 3m
        alertname: GatewayJournalNotOnDisk
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a keeps its events only in memory"}

  - name: a setting that is not approved alerts, but a missing check does not
    interval: 1m
    input_series:
      - {series: 'breaker2mqtt_findings{device="a",kind="setting_differs"}', values: 0 2 2}
      - {series: 'breaker2mqtt_findings{device="b",kind="not_checked"}', values: 1x2}
    alert_rule_test:
      - {eval_time: 0m, alertname: SettingsWrong}
      - eval_time: 2m
        alertname: SettingsWrong
        exp_alerts:
          - exp_labels: {severity: warning, device: a, kind: setting_differs}
            exp_annotations: {summary: "a has the finding setting_differs"}
