# Alert rules for Prometheus. List this file under rule_files, and name the scrape job breaker2mqtt.
# After a change: promtool test rules alerts.test.yaml
groups:
  - name: breaker2mqtt
    rules:
      # The count also catches a breaker that was closed again, or lost its supply, between scrapes.
      - alert: BreakerTripped
        expr: breaker2mqtt_tripped == 1 or increase(breaker2mqtt_trips_total[10m]) > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.device }} has tripped"}

      - alert: BreakerOverloaded
        expr: breaker2mqtt_load_ratio >= breaker2mqtt_overload_threshold_ratio
        for: 30s
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.device }} is at {{ $value | humanizePercentage }} load"}

      # Add not_selective if your switchboard is meant to be selective at every current.
      - alert: SettingsWrong
        expr: breaker2mqtt_findings{kind=~"setting_differs|protection_off"} > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.device }} has the finding {{ $labels.kind }}"}

      - alert: BreakerAboutToTrip
        expr: breaker2mqtt_time_to_trip_seconds < 120
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.device }} may trip in {{ $value }} s: shed load"}

      - alert: BreakerAlarm
        expr: breaker2mqtt_alarm == 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.device }} has an alarm: {{ $labels.stage }}"}

      - alert: RegulatorFault
        expr: breaker2mqtt_fault_code != 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.device }} reports fault {{ $value }}"}

      - alert: DeviceOffline
        expr: breaker2mqtt_device_online == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.device }} does not answer: its state is unknown"}

      - alert: BusPortLost
        expr: breaker2mqtt_bus_connected == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.port }} cannot be opened"}

      # Time-outs are left out, since one switched-off device makes plenty of them.
      - alert: BusNoisy
        expr: >-
          sum without (kind) (rate(breaker2mqtt_bus_errors_total{kind=~"crc|incomplete|noise"}[10m]))
          / rate(breaker2mqtt_bus_requests_total[10m]) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.port }} garbles replies: check wiring and termination"}

      - alert: GatewayDown
        expr: up{job="breaker2mqtt"} == 0 or breaker2mqtt_buses_alive == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} is not watching its breakers"}

      - alert: GatewayWithoutBroker
        expr: breaker2mqtt_broker_connected == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} cannot reach its MQTT broker"}

      - alert: GatewayJournalNotOnDisk
        expr: breaker2mqtt_journal_on_disk == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps its events only in memory"}
