// A breaker's trips: those that the gateway saw, and the breaker's own log.

import { facts, h, panel, table } from "./dom.js";
import { plots } from "./plot.js";
import { moment, quantity } from "./words.js";

/** @typedef {import("./api").Device} Device */
/** @typedef {import("./api").TripRecord} TripRecord */

const COLUMNS = ["Breaker's clock", "Duration", "L1", "L2", "L3", "Neutral"];

/** @param {TripRecord} record */
function cellsOf(record) {
  return [
    record.breaker_time?.replace("T", " ") ?? "not set",
    quantity(record.duration, "s"),
    ...[record.current_l1, record.current_l2, record.current_l3, record.current_neutral].map(
      (current) => quantity(current, "A"),
    ),
  ];
}

/** @param {Device} device @param {import("./api").Trips["trips"][0]} trip @param {boolean} open */
function entry(device, { event, lead_up }, open) {
  const scope = {
    samples: lead_up ?? [],
    end: event.time,
    endLabel: event.recovered ? "found" : "trip",
    units: device.info?.units ?? { load: "%" },
    overloadAt: device.overload_at,
  };
  return h(
    "details",
    open ? { class: "trip", open: "open" } : "trip",
    h(
      "summary",
      "",
      h("b", "", event.description),
      " ",
      h(
        "time",
        { datetime: event.time },
        `${event.recovered ? "found " : ""}${moment(event.time)}`,
      ),
    ),
    event.recovered && h("p", "aside", "It tripped while the gateway could not see it."),
    event.more_may_be_missing &&
      h("p", "aside", "Its log was full of new trips, so more may be missing."),
    typeof event.predicted_duration === "number" &&
      h("p", "aside", `Predicted duration: ${quantity(event.predicted_duration, "s")}.`),
    !device.read_only && facts(cellsOf(event).map((text, index) => [COLUMNS[index], text])),
    plots(scope, ["%", "A"]) ?? h("p", "aside", "There are no measurements from before this trip."),
  );
}

/** @param {Device} device @param {import("./api").Trips} history */
export function tripPanel(device, { trips, complete }) {
  const records = device.read_only ? [] : (device.trips?.records ?? []);
  return panel(
    "Trips",
    h(
      "p",
      "aside",
      device.state?.locked_out && "Remote closing is barred until the trip is acknowledged.",
    ),
    h("div", "", ...trips.map((trip, index) => entry(device, trip, index === 0))),
    h(
      "p",
      "aside",
      !complete
        ? "For older trips, run: breaker2mqtt trips"
        : trips.length === 0 && "This gateway has seen none.",
    ),
    records.length > 0 && h("h3", "", "The breaker's own log"),
    records.length > 0 &&
      table(
        "The breaker's own log",
        ["Cause", ...COLUMNS],
        records.map((record) => [record.description, ...cellsOf(record)]),
      ),
  );
}
