// What a device's data comes to: one word, one shape and one colour, the same on every view.

import { h, svg } from "./dom.js";
import { duration, label, moment, quantity, UNKNOWN } from "./words.js";

/** @typedef {import("./api").Summary} Summary */
/**
 * @typedef {object} Condition
 * @property {keyof typeof SHAPES} shape
 * @property {string} word
 * @property {"alarm" | "warning" | "normal"} level
 * @property {string[]} notes
 */

const RECENT_MS = 3600e3;
const ABSENCES = { breaker: "Position unknown", regulator: "State unknown", meter: "No readings" };

// Closed and open are the contact of a single-line diagram. Neither is red or green, since
// those mean opposite things in different countries.
const SHAPES = {
  closed: "M1 12h22M7 10.8a1.2 1.2 0 1 0 .01 0M17 10.8a1.2 1.2 0 1 0 .01 0",
  open: "M1 16h6l10-9M18 16h5",
  tripped: "M12 3l10 18H2zM12 10v4.5M12 17.5v.2",
  unknown: "M8.5 9a3.5 3.5 0 1 1 5.5 2.9c-1.3.9-2 1.5-2 3.1M12 19v.2",
  running: "M7 4l13 8-13 8z",
  stopped: "M6 6h12v12H6z",
  metering: "M4 18a9 9 0 1 1 16 0M12 15l4-6",
};

/** @param {string} name */
export function linkTo(name) {
  return `#${new URLSearchParams({ device: name })}`;
}

/** @param {Summary} device */
function tripNotes({ trip }) {
  if (!trip) return [];
  return [
    trip.description,
    `${trip.recovered ? "Found in its log at" : "At"} ${moment(trip.time)}`,
  ];
}

/**
 * The last position is left out on purpose: it must never be taken for the present one.
 * @param {Summary} device @param {boolean} live @returns {Condition}
 */
function absent(device, live) {
  const word = live ? "Offline" : "Unknown";
  const notes = live ? [ABSENCES[device.kind]] : [];
  const cause = device.last_state?.tripped ? (device.trip?.description ?? "") : device.fault;
  if (cause === null) return { shape: "unknown", word, level: "warning", notes };
  const had = device.kind === "breaker" ? "Had tripped" : "Had a fault";
  notes.unshift(`${had} when last seen${cause && ": "}${cause}`);
  return { shape: "unknown", word, level: "alarm", notes };
}

/**
 * Unless they are from before the last switching: "closed, 0 A" would mislead.
 * @param {Summary} device
 */
export function measurements({ kind, state, telemetry }) {
  if (kind === "meter") return telemetry;
  return state && telemetry && telemetry.time >= state.time ? telemetry : null;
}

/** @param {Summary} device */
function isOverloaded(device) {
  const load = measurements(device)?.load;
  return typeof load === "number" && load >= (device.overload_at ?? Infinity);
}

/**
 * "Trips in 42 s", or null. Rounded down, so as to be early rather than late.
 * @param {Summary} device
 */
export function countdown(device) {
  const values = measurements(device);
  const left = values?.time_to_trip;
  if (typeof left !== "number" || device.state?.position !== "closed") return null;
  if (left < 1) return "May trip now";
  const doubt = values?.time_to_trip_basis === "start_unseen" ? " or less" : "";
  return `Trips in ${duration(Math.floor(left))}${doubt}`;
}

/**
 * @param {Summary} device
 * @param {boolean} live Whether the gateway answers.
 * @returns {Condition}
 */
export function conditionOf(device, live) {
  const { state } = device;
  if (device.kind === "meter" && device.online)
    return { shape: "metering", word: "Metering", level: "normal", notes: [] };
  if (!state) return absent(device, live);
  if (device.fault)
    return { shape: "tripped", word: "Fault", level: "alarm", notes: [device.fault] };
  if (typeof state.running === "boolean") {
    const word = state.running ? "Running" : "Stopped";
    return { shape: state.running ? "running" : "stopped", word, level: "normal", notes: [] };
  }
  if (state.tripped)
    return { shape: "tripped", word: "Tripped", level: "alarm", notes: tripNotes(device) };
  if (!state.position) return { shape: "unknown", word: "Unknown", level: "warning", notes: [] };

  const notes = [];
  const timeLeft = countdown(device);
  if (timeLeft) notes.push(timeLeft);
  if (isOverloaded(device)) notes.push("Overload");
  for (const stage of state.alarms ?? []) notes.push(`${label(stage)} alarm`);
  // Where nobody may acknowledge, a lockout lasts for ever, so it draws the eye only for a while.
  if (device.trip && Date.now() - Date.parse(device.trip.time) < RECENT_MS)
    notes.push(`Trip seen at ${moment(device.trip.time)}`);
  const closed = state.position === "closed";
  return {
    shape: closed ? "closed" : "open",
    word: closed ? "Closed" : "Open",
    level: notes.length ? "warning" : "normal",
    notes,
  };
}

/**
 * What is left of a device once the gateway is lost.
 * @template {Summary} T
 * @param {T} device
 */
export function forget(device) {
  const last_state = device.state ?? device.last_state;
  return { ...device, online: false, state: null, telemetry: null, findings: null, last_state };
}

/** @param {Condition} condition */
export function badge({ shape, word }) {
  return h(
    "span",
    `badge ${shape}`,
    svg("svg", { viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: SHAPES[shape] })),
    word,
  );
}

/**
 * Of the phases that the device has; null if one of them is unknown.
 * @param {import("./api").Values | import("./api").TripRecord} values
 */
export function highestCurrent({ current_l1, current_l2, current_l3 }) {
  const currents = [current_l1, current_l2, current_l3].filter((current) => current !== undefined);
  return currents.length > 0 && currents.every((current) => typeof current === "number")
    ? Math.max(...currents.map(Number))
    : null;
}

/**
 * The one figure that says most about what flows, or null.
 * @param {Summary} device
 */
export function reading(device) {
  const values = measurements(device);
  if (!values) return null;
  if (device.kind === "meter") return quantity(values.active_power, "kW");
  return quantity(device.kind === "regulator" ? values.dc_current : highestCurrent(values), "A");
}

/**
 * The bar runs to 125 %, with a mark where overload begins.
 * @param {Summary} device
 */
function loadBar(device) {
  const place = (/** @type {unknown} */ load) => `${Math.min(Number(load) / 1.25, 100)}%`;
  const mark = place(device.overload_at);
  return svg(
    "svg",
    { class: isOverloaded(device) ? "bar over" : "bar", "aria-hidden": "true" },
    svg("rect", { class: "track", y: 2, width: "100%", height: 6, rx: 3 }),
    svg("rect", { class: "level", y: 2, width: place(device.telemetry?.load), height: 6, rx: 3 }),
    svg("line", { x1: mark, x2: mark, y2: 10 }),
  );
}

/**
 * A breaker's load, a regulator's output, or else the power.
 * @param {Summary} device
 */
export function gauge(device) {
  const values = measurements(device);
  if (!values) return device.online && h("div", "gauge", h("span", "", "Not measured yet"));
  if (device.kind === "regulator")
    return h(
      "div",
      "gauge",
      h("b", "", quantity(values.dc_current, "A")),
      " ",
      h("span", "", `${quantity(values.dc_voltage, "V")} DC`),
    );
  const { load } = values;
  if (load === undefined)
    return h(
      "div",
      "gauge",
      h("b", "", quantity(values.active_power, "kW")),
      " ",
      h("span", "", quantity(highestCurrent(values), "A")),
    );
  // Rounded down, so that 100 % is never shown for what is not yet an overload.
  const percent = typeof load === "number" ? quantity(Math.floor(load), "%") : UNKNOWN;
  return h(
    "div",
    "gauge",
    h("b", "", h("span", "spoken", "Load "), percent),
    " ",
    h("span", "", quantity(highestCurrent(values), "A")),
    typeof load === "number" && loadBar(device),
  );
}
