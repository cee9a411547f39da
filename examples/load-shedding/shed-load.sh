#!/bin/bash
# Opens less important breakers, one by one, before an overloaded breaker trips. It closes none.
# See docs/overload.md. Set MQTT_OPTIONS and BASE_TOPIC if the defaults do not fit.
set -euo pipefail

if (($# < 3)) || [[ ! $2 =~ ^[1-9][0-9]*$ ]]; then
    echo "Usage: $0 WATCHED_BREAKER SECONDS_LEFT BREAKER_TO_OPEN..." >&2
    exit 2
fi
watched=$1 limit=$2
loads=("${@:3}")
base=${BASE_TOPIC:-breaker2mqtt}
read -ra options <<<"${MQTT_OPTIONS:-}"
settling=5 # seconds for an opening to show in the measurements

# Prints a measurement's time and what it calls for. One that is 10 s old calls for nothing, so this
# computer's clock must agree with the gateway's. If the gateway missed the start of the overload,
# the countdown may be late, so a load that is sure to trip the breaker does not wait for it.
judge() {
    jq --unbuffered -rR --argjson limit "$limit" '
        try (fromjson | (.time | sub("\\.[0-9]+Z$"; "Z") | fromdate) as $time
            | if (now - $time | fabs) > 10 then "old"
              elif .time_to_trip == null then "safe"
              elif .time_to_trip <= $limit then "shed"
              elif .time_to_trip_basis == "start_unseen" and .load > 130 then "shed"
              else "wait" end
            | "\($time) \(.)")'
}

shed() {
    local next=0 wait_until=0 urgent_since='' time verdict expires
    while read -r time verdict; do
        # One measurement alone may have caught a motor as it starts.
        if [[ $verdict == shed ]]; then urgent_since=${urgent_since:-$time}; else urgent_since=; fi
        if [[ $verdict == old ]]; then
            echo "Ignored an old measurement. If this repeats, check the clocks." >&2
        elif [[ $verdict == safe ]]; then
            next=0
        elif [[ $verdict == shed ]] &&
            ((time > urgent_since && time >= wait_until && next < ${#loads[@]})); then
            echo "$watched is about to trip: opening ${loads[next]}"
            expires=$(date -u -d '10 seconds' +%FT%TZ)
            mosquitto_pub "${options[@]}" -q 1 -t "$base/${loads[next]}/command" \
                -m "{\"command\": \"open\", \"expires\": \"$expires\"}" || continue
            next=$((next + 1))
            wait_until=$(($(date +%s) + settling))
        fi
    done
}

# The subscriber takes this script's place, so that stopping it stops everything.
exec mosquitto_sub "${options[@]}" -R -t "$base/$watched/telemetry" > >(judge | shed)
