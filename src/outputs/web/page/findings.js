// What is wrong with the settings. These last for months, so they do not compete with a trip.

import { linkTo } from "./condition.js";
import { h, panel } from "./dom.js";
import { count } from "./words.js";

/** @typedef {import("./api").Summary} Summary */

const TITLES = {
  protection_off: "Protection off",
  setting_differs: "Not as approved",
  not_selective: "Not selective",
  not_checked: "Not checked",
};

/** @typedef {{kind: keyof TITLES, message: string}} Entry */

/**
 * The findings, and then the checks that are missing.
 * @param {Summary["findings"]} findings
 * @returns {Entry[]}
 */
function entries(findings) {
  /** @type {Entry[]} */
  const missing = (findings?.not_checked ?? []).map((message) => ({ kind: "not_checked", message }));
  return [...(findings?.findings ?? []), ...missing];
}

/** @param {Summary} device */
export function findingTag(device) {
  const number = device.findings?.findings.length ?? 0;
  return number > 0 && h("span", "tag", count(number, "finding"));
}

/** @param {Entry} entry @param {Node | string} text */
function item({ kind }, text) {
  return h("li", kind, h("b", "", TITLES[kind]), " ", h("span", "", text));
}

/**
 * Those of the whole switchboard, or null.
 * @param {Summary[]} devices
 */
export function allFindings(devices) {
  const items = devices.flatMap(({ name, findings }) =>
    entries(findings).map((one) => item(one, h("a", { href: linkTo(name) }, one.message))),
  );
  return items.length > 0 ? panel("Findings", h("ul", "findings", ...items)) : null;
}

/** @param {import("./api").Device} device */
export function findingPanel({ findings, online, curves }) {
  if (!findings) return null;
  const none = entries(findings).length === 0;
  return panel(
    online ? "Findings" : "Findings, as last known",
    !none && h("ul", "findings", ...entries(findings).map((one) => item(one, one.message))),
    none && h("p", "aside", "None.", curves?.upstream && " That is no proof of selectivity."),
    ...(findings.notes ?? []).map((note) => h("p", "aside", note)),
  );
}
