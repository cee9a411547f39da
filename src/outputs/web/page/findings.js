// What is wrong with the settings. These last for months, so they do not compete with a trip.

import { linkTo } from "./condition.js";
import { h, panel } from "./dom.js";
import { count } from "./words.js";

/** @typedef {import("./api").Summary} Summary */
/** @typedef {import("./api").Finding} Finding */

const TITLES = {
  protection_off: "Protection off",
  setting_differs: "Not as approved",
  not_selective: "Not selective",
  not_checked: "Not checked",
};

/** @param {Summary} device */
function realFindings({ findings }) {
  return findings?.findings.filter(({ kind }) => kind !== "not_checked") ?? [];
}

/** @param {Summary} device */
export function findingTag(device) {
  const number = realFindings(device).length;
  return number > 0 && h("span", "tag", count(number, "finding"));
}

/** @param {Finding} finding @param {Node | string} text */
function item({ kind }, text) {
  return h("li", kind, h("b", "", TITLES[kind]), " ", h("span", "", text));
}

/**
 * Those of the whole switchboard, or null.
 * @param {Summary[]} devices
 */
export function allFindings(devices) {
  const items = devices.flatMap(({ name, findings }) =>
    (findings?.findings ?? []).map((finding) =>
      item(finding, h("a", { href: linkTo(name) }, finding.message)),
    ),
  );
  return items.length > 0 ? panel("Findings", h("ul", "findings", ...items)) : null;
}

/** @param {import("./api").Device} device */
export function findingPanel({ findings, online, curves }) {
  if (!findings) return null;
  const none = findings.findings.length === 0;
  return panel(
    online ? "Findings" : "Findings, as last known",
    !none && h("ul", "findings", ...findings.findings.map((one) => item(one, one.message))),
    none && h("p", "aside", "None.", curves?.upstream && " That is no proof of selectivity."),
    ...(findings.notes ?? []).map((note) => h("p", "aside", note)),
  );
}
