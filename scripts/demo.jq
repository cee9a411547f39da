# Turns a message of `mosquitto_sub -F %j` into a line for people.
def shown: if . == null then "?" else tostring end;
def rounded: if . == null then "?" else . * 10 | round / 10 | tostring end;
def phases(a; b; c): [a, b, c] | map(shown) | join(" / ");
def padded(width): . + " " * ([width - length, 1] | max);
def countdown: if .time_to_trip then ", trips in \(.time_to_trip) s" else "" end;

def telemetry:
    if has("dc_voltage") then "DC \(.dc_voltage | shown) V, \(.dc_current | shown) A"
    elif has("import_energy") then
        "\(.current_l1 | rounded) A, \(.voltage_l1 | rounded) V, \(.active_power | rounded) kW, "
        + "\(.import_energy | rounded) kWh imported"
    else "\(phases(.current_l1; .current_l2; .current_l3)) A, \(.voltage_line_average | shown) V, "
        + "\(.active_power | shown) kW, load \(.load | shown)%\(countdown)"
    end;

def state:
    if has("running") then (if .running then "running" else "stopped" end) + ", \(.fault)"
    else (.position | shown) + (if .tripped then ", tripped" else "" end)
        + (if .locked_out then ", locked out" else "" end)
    end;

def event:
    if .event_type == "trip" then
        "TRIP: \(.description), \(phases(.current_l1; .current_l2; .current_l3)) A "
        + "for \(.duration) s"
        + (if .predicted_duration then " (predicted: \(.predicted_duration) s)" else "" end)
        + ", at \(.breaker_time | shown)"
    elif .stage then "\(.event_type): \(.stage) at \(.value | shown)"
    elif .setting then "\(.setting) changed from \(.old) to \(.new)"
    else "\(.event_type) (\(.source // .fault // "load \(.load)%\(countdown)"))"
    end;

(.topic | split("/")) as [$base, $device, $kind]
| select($device != "bridge")
| .payload
| if $kind == "availability" then .
  elif $kind == "telemetry" then fromjson | telemetry
  elif $kind == "state" then fromjson | state
  elif $kind == "event" then fromjson | event
  elif $kind == "summary" then fromjson | "\(.import_energy | shown) kWh, demand \(.active_power_mean | shown) kW"
  elif $kind == "findings" then fromjson | .findings[] | "\(.kind): \(.message)"
  elif $kind == "result" then fromjson | "\(.command // "command"): \(.status): \(.message)"
  else empty
  end
| (now | strflocaltime("%H:%M:%S  ")) + ($device | padded(10)) + ($kind | padded(14)) + .
