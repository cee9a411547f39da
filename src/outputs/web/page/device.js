// One device. What is shown follows from its payloads, so any profile works.

import { badge, conditionOf, gauge, linkTo } from "./condition.js";
import { curvePanel } from "./curves.js";
import { facts, h, panel, table } from "./dom.js";
import { findingPanel } from "./findings.js";
import { historyPanel } from "./history.js";
import { plots } from "./plot.js";
import { tripPanel } from "./trips.js";
import { label, moment, quantity } from "./words.js";

/** @typedef {import("./api").Device} Device */
/** @typedef {import("./api").Values} Values */

/** Keys that share a stem and have all of one of these sets of endings make a table's row. */
const ENDINGS = [
  ["l1", "l2", "l3"],
  ["u", "v", "w"],
  ["mode", "pickup", "pickup_time", "dropout", "dropout_time"],
  ["stage", "mode", "setpoint", "limit", "time", "jump_voltage", "jump_current", "next_step"],
];

/** @param {Device} device @param {string} title @param {Values} values */
function arrange(device, title, values) {
  const left = new Set(Object.keys(values));
  const take = (/** @type {string} */ key) => {
    left.delete(key);
    return quantity(values[key], device.info?.units[key]);
  };
  const tables = ENDINGS.map((endings) => {
    const rows = [...left]
      .filter((key) => key.endsWith(`_${endings[0]}`))
      .map((key) => key.slice(0, -endings[0].length - 1))
      .filter((stem) => endings.every((ending) => left.has(`${stem}_${ending}`)))
      .map((stem) => [label(stem), ...endings.map((ending) => take(`${stem}_${ending}`))]);
    return rows.length > 0 && table(title, ["", ...endings.map(label)], rows);
  });
  return { tables, list: facts([...left].map((key) => [label(key), take(key)])) };
}

/** @param {Device} device @param {boolean} live */
function head(device, live) {
  const condition = conditionOf(device, live);
  return h(
    "section",
    `head ${condition.level} is-${condition.shape}`,
    h(
      "div",
      "",
      h("h1", "", h("bdi", "", device.name)),
      h(
        "p",
        "aside",
        `${device.title} · `,
        device.info && `address ${device.info.address} · `,
        h("bdi", "", device.port),
        device.fed_by !== null && " · fed by ",
        device.fed_by !== null &&
          h("a", { href: linkTo(device.fed_by) }, h("bdi", "", device.fed_by)),
      ),
    ),
    h(
      "div",
      "condition",
      badge(condition),
      ...condition.notes.map((note) => h("span", "note", note)),
    ),
    condition.level !== "alarm" && gauge(device),
  );
}

/** @param {Device} device */
function valuePanel(device) {
  if (!device.telemetry)
    return panel("Live values", h("p", "aside", "There are no current values."));
  const { time, load, time_to_trip, time_to_trip_basis, ...values } = device.telemetry;
  const { tables, list } = arrange(device, "Live values", values);
  const whyNot = device.info?.no_time_to_trip;
  return panel(
    "Live values",
    ...tables,
    list,
    h(
      "p",
      "aside",
      `Measured at ${moment(time)}.`,
      load !== undefined &&
        " Load: highest phase current over long-delay current (if off, rating).",
      typeof whyNot === "string" && ` There is no time to trip: ${whyNot}.`,
      Boolean(device.state?.alarms?.length) &&
        " The gateway works alarms out from the settings, so the panel may differ.",
    ),
  );
}

/** @param {Device} device @param {import("./api").Trend} trend @param {boolean} live */
function trendPanel(device, { time, samples }, live) {
  const scope = {
    samples,
    end: time,
    endLabel: live ? "now" : moment(time),
    units: device.info?.units ?? {},
    overloadAt: device.overload_at,
  };
  return panel(
    "Recent load",
    plots(scope, device.kind === "breaker" ? ["%", "A"] : ["A", "V"]) ??
      h("p", "aside", "Nothing was measured in the last ten minutes."),
  );
}

/** @param {Device} device */
function settingPanel(device) {
  if (!device.has_settings) return null;
  if (!device.settings) return panel("Settings", h("p", "aside", "Not read yet."));
  const { tables, list } = arrange(device, "Settings", device.settings);
  return panel(device.online ? "Settings" : "Settings, as last read", list, ...tables);
}

/** @param {Device} device */
function linePanel({ stats, port_connected }) {
  if (!stats) return panel("Line", h("p", "aside", "Not counted yet."));
  const errors = Object.entries(stats.errors).filter(([, number]) => number > 0);
  return panel(
    "Line",
    facts([
      ["Port", port_connected ? "connected" : "cannot be opened"],
      ["State read every", quantity(stats.sweep_time, "s")],
      ["Requests", String(stats.requests)],
    ]),
    h("h3", "", "Line errors"),
    errors.length === 0
      ? h("p", "aside", "None.")
      : facts(errors.map(([kind, number]) => [label(kind), String(number)])),
  );
}

/** @param {Device} device */
function nameplatePanel({ info }) {
  if (!info) return panel("Nameplate", h("p", "aside", "Not read yet."));
  const { model, kind, address, units, arm, assumptions, allow, no_time_to_trip, ...plate } = info;
  return panel(
    "Nameplate",
    facts([
      ...Object.keys(plate)
        .filter((key) => plate[key] !== null && typeof plate[key] !== "object")
        .map(
          (key) => /** @type {[string, string]} */ ([label(key), quantity(plate[key], units[key])]),
        ),
      ["Allowed over MQTT", String(allow).replace(/,/g, ", ") || "nothing"],
    ]),
  );
}

/** @param {Device} device */
function assumptionPanel({ assumptions }) {
  return panel(
    "Assumptions",
    h("p", "aside", "Where the maker's manual is unclear, the gateway relies on these readings."),
    h("ul", "assumptions", ...Object.values(assumptions).map((text) => h("li", "", text))),
  );
}

/** @param {import("./api").Detail} detail @param {boolean} live */
export function deviceView({ device, trend, trips }, live) {
  const tripLog = device.kind === "breaker" ? [tripPanel(device, trips)] : [];
  const present = h("div", "columns", valuePanel(device), trendPanel(device, trend, live));
  return [
    head(device, live),
    ...(device.trip && device.state?.position !== "closed"
      ? [...tripLog, present]
      : [present, ...tripLog]),
    h("div", "", findingPanel(device)),
    h("div", "", curvePanel(device, trips)),
    ...(device.has_history ? [historyPanel(device)] : []),
    h("div", "", settingPanel(device)),
    h("div", "columns", linePanel(device), nameplatePanel(device)),
    ...(Object.keys(device.assumptions).length > 0 ? [assumptionPanel(device)] : []),
  ];
}
