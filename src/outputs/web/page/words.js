// Keys, values and times, as people read them.

/** @typedef {import("./api").Value} Value */

export const UNKNOWN = "–";

/** @type {Record<string, string>} */
const SPELLINGS = { i2t: "I²t", it: "It", i4t: "I⁴t" };

/**
 * "voltage_l1_l2" becomes "Voltage L1–L2".
 * @param {string} key
 */
export function label(key) {
  const text = key
    .replace(/(l\d)_(l\d)/, "$1–$2")
    .replace(/^step(\d)/, "step $1")
    .replace(/_/g, " ")
    .replace(/\b(l\d|[uvw]|[ad]c|pid|crc)\b/g, (word) => word.toUpperCase());
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {number} seconds */
export function duration(seconds) {
  const minutes = Math.floor(seconds / 60);
  const parts = [
    minutes >= 60 && `${Math.floor(minutes / 60)}\u00a0h`,
    minutes % 60 && `${minutes % 60}\u00a0min`,
    seconds % 60 && `${+(seconds % 60).toFixed(3)}\u00a0s`,
  ];
  return parts.filter(Boolean).join(" ");
}

/** @param {Value | undefined} value @param {string} [unit] */
export function quantity(value, unit) {
  if (value === null || value === undefined) return UNKNOWN;
  if (typeof value !== "number")
    return SPELLINGS[String(value)] ?? String(value).replace(/_/g, " ");
  if (unit === "s" && value > 600) return duration(value);
  // A meter's floats have more digits than it can measure. Only its counters need them.
  const wholeDigits = Math.abs(value).toFixed().length;
  const places = unit?.endsWith("h") ? 3 : Math.min(Math.max(5 - wholeDigits, 0), 3);
  const number = +value.toFixed(places);
  return !unit ? String(number) : unit === "°" ? `${number}°` : `${number}\u00a0${unit}`;
}

/**
 * In the reader's time zone, and with the date unless it is today.
 * @param {string | number} time
 */
export function moment(time) {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(undefined, {
    dateStyle: today ? undefined : "medium",
    timeStyle: "medium",
    hourCycle: "h23",
  });
}

/** @param {number} number @param {string} noun */
export function count(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
