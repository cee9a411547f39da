// The switchboard as a single-line diagram, from each device's fed_by. It shows positions, and never
// colours a line as live or dead: a second source may feed it.

import { conditionOf, linkTo, reading } from "./condition.js";
import { h, panel, svg } from "./dom.js";
import { findingTag } from "./findings.js";

/** @typedef {import("./api").Summary} Summary */
/** @typedef {import("./condition.js").Condition} Condition */

const CONTACT = "M16 0v8M12.5 4.5l7 7M19.5 4.5l-7 7M16 30v4";
const BOX = "M16 0v4M3 4h26v26H3zM16 30v4";

/** @param {Summary} device @param {Condition} condition */
function symbol({ kind, state }, { shape }) {
  const path = (/** @type {string} */ d) => svg("path", { d });
  const text = (/** @type {string} */ words) => svg("text", { x: 16, y: 25 }, words);
  if (kind === "meter") return [path(`${BOX}M3 11h26`), text("Wh")];
  if (kind === "regulator") return [path(`${BOX}M10 11h12l-6 11zM10 22h12M19 22l4 5`)];
  if (shape === "unknown" || !state?.position) return [path(CONTACT), text("?")];
  return [path(CONTACT + (state.position === "closed" ? "M16 30V8" : "M16 30L4 11"))];
}

/** @param {Summary} device @param {boolean} live @param {boolean} feeds */
function unit(device, live, feeds) {
  const condition = conditionOf(device, live);
  const value = condition.shape === "closed" || device.kind !== "breaker" ? reading(device) : null;
  return h(
    "a",
    {
      class: `unit ${condition.level} is-${condition.shape}${feeds ? "" : " end"}`,
      href: linkTo(device.name),
    },
    h(
      "span",
      "wire",
      svg("svg", { viewBox: "0 0 32 34", "aria-hidden": "true" }, ...symbol(device, condition)),
    ),
    h(
      "span",
      "words",
      h("bdi", "label", device.name),
      h("span", "word", condition.word, " ", value && h("b", "", value)),
      condition.level !== "normal" && live && h("span", "note", condition.notes[0]),
      findingTag(device),
    ),
  );
}

/**
 * Null unless the config says what feeds what.
 * @param {Summary[]} devices @param {boolean} live
 */
export function diagram(devices, live) {
  if (devices.every((device) => device.fed_by === null)) return null;
  /** @type {Map<string | null, Summary[]>} */
  const fed = new Map();
  for (const device of devices) fed.set(device.fed_by, [...(fed.get(device.fed_by) ?? []), device]);

  /** @param {string | null} feeder @returns {Element} */
  const branches = (feeder) =>
    h(
      "ul",
      feeder === null ? "sources" : { class: "busbar", "aria-label": `Fed by ${feeder}` },
      ...(fed.get(feeder) ?? []).map((device) => {
        const feeds = fed.has(device.name);
        return h("li", "", unit(device, live, feeds), feeds && branches(device.name));
      }),
    );
  return panel("Single-line diagram", h("div", "diagram", branches(null)));
}
