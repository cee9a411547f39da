// Every device at a glance, the worst first, and otherwise in the order of the config.

import { badge, conditionOf, gauge, linkTo } from "./condition.js";
import { diagram } from "./diagram.js";
import { h } from "./dom.js";
import { allFindings, findingTag } from "./findings.js";

/** @typedef {import("./api").Summary} Summary */
/** @typedef {import("./condition.js").Condition} Condition */

/** @param {Summary} device @param {Condition} condition */
function tile(device, condition) {
  return h(
    "li",
    "",
    h(
      "a",
      { class: `tile ${condition.level} is-${condition.shape}`, href: linkTo(device.name) },
      h("bdi", "name", device.name),
      badge(condition),
      ...condition.notes.map((note) => h("span", "note", note)),
      condition.level !== "alarm" && findingTag(device),
      condition.level !== "alarm" && gauge(device),
    ),
  );
}

/**
 * "1 tripped", "29 closed" and so on.
 * @param {Condition[]} conditions
 */
function tally(conditions) {
  const order = "Tripped Fault Offline Unknown Open Closed Running Stopped Metering".split(" ");
  return h(
    "ul",
    { class: "tally", "aria-label": "Totals" },
    ...order.map((word) => {
      const alike = conditions.filter((condition) => condition.word === word);
      return (
        alike.length > 0 &&
        h(
          "li",
          `is-${alike[0].shape}`,
          h("b", "", String(alike.length)),
          ` ${word === "Fault" ? "with a fault" : word.toLowerCase()}`,
        )
      );
    }),
  );
}

/** @param {Summary[]} devices @param {boolean} live */
export function overview(devices, live) {
  const conditions = devices.map((device) => conditionOf(device, live));
  const group = (/** @type {Condition["level"]} */ level, /** @type {string} */ title) => {
    const tiles = devices.flatMap((device, index) =>
      conditions[index].level === level ? [tile(device, conditions[index])] : [],
    );
    const size = tiles.length > (level === "alarm" ? 1 : 5) ? " many" : "";
    return (
      tiles.length > 0 &&
      h("section", `${level}s${size}`, h("h2", "", title), h("ul", "tiles", ...tiles))
    );
  };
  return [
    h("div", "title", h("h1", "", "Switchboard"), tally(conditions)),
    h(
      "div",
      "urgent",
      group("alarm", "Trips and faults"),
      group("warning", live ? "Needs a look" : "No current data"),
    ),
    h("div", "", diagram(devices, live)),
    h("div", "", group("normal", "Normal")),
    h("div", "", allFindings(devices)),
  ];
}
