// A breaker's time-current curves on logarithmic axes, with those of the breaker that feeds it.

import { countdown, highestCurrent, measurements } from "./condition.js";
import { h, panel, svg } from "./dom.js";
import { rule } from "./plot.js";
import { count, quantity } from "./words.js";

/** @typedef {import("./api").Band} Band */
/** @typedef {import("./api").Device} Device */
/** @typedef {import("./api").TripRecord} TripRecord */
/**
 * @typedef {object} Figure
 * @property {string} title
 * @property {{name: string, kind: string, band: Band}[]} bands
 * @property {number[]} seconds The powers of ten at the bottom and at the top.
 * @property {number | null} load
 * @property {number | null} overlap The current from which the upstream breaker may trip first.
 * @property {{current: number, duration: number, text: string}[]} trips
 */

/** Those for which the log's phase currents are the ones that tripped it. */
const PHASE_CAUSES = [
  "long_delay",
  "short_delay",
  "instantaneous",
  "making_current_release",
  "short_circuit_interlock",
];

/** @param {number} from @param {number} to */
function range(from, to) {
  return Array.from({ length: to - from + 1 }, (_, index) => from + index);
}

/** @param {number} amperes */
function shortCurrent(amperes) {
  return amperes >= 1000 ? `${amperes / 1000} kA` : `${amperes} A`;
}

/**
 * The powers of ten at the left and at the right. A very small load stays outside.
 * @param {Figure} figure
 */
function currentRange({ bands, load, trips }) {
  const steps = bands.flatMap(({ band }) =>
    [band.earliest, band.latest].flatMap((points) =>
      points.filter(([current], index) => !index || points[index - 1][0] === current),
    ),
  );
  const currents = [...steps.map(([current]) => current), ...trips.map((trip) => trip.current)];
  const lowest = Math.min(...currents);
  if (load !== null && load > lowest / 10) currents.push(load);
  const left = Math.floor(Math.log10(Math.min(...currents) / 1.2));
  return [left, Math.max(Math.ceil(Math.log10(1.5 * Math.max(...currents))), left + 2)];
}

/**
 * @param {Band} band
 * @param {(current: number) => number} x @param {(seconds: number) => number} y
 */
function bandPath({ earliest, latest }, x, y) {
  const edge = (/** @type {number[][]} */ points) => [
    `${x(points[0][0])} -100`,
    ...points.map(([current, seconds]) => `${x(current)} ${seconds > 0 ? y(seconds) : 999}`),
  ];
  return `M${[...edge(earliest), ...edge(latest).reverse()].join("L")}Z`;
}

/** @param {string} kind @param {number} x @param {string} [text] */
function upright(kind, x, text) {
  return svg(
    "g",
    kind,
    svg("line", { x1: `${x}%`, x2: `${x}%`, y2: "100%" }),
    text && svg("text", { x: `${x}%`, y: "100%", dy: 18 }, text),
  );
}

/** @param {string} kind @param {Element} mark @param {string} text */
function key(kind, mark, text) {
  return h("span", "", svg("svg", { class: kind, "aria-hidden": "true" }, mark), h("bdi", "", text));
}

/** @param {Figure} figure @param {string | null} timeLeft */
function legend({ bands, load, overlap, trips }, timeLeft) {
  const line = () => svg("line", { x1: 2, x2: 22, y1: 6, y2: 6 });
  const now = `now ${quantity(load, "A")}${timeLeft ? `: ${timeLeft.toLowerCase()}` : ""}`;
  return h(
    "div",
    "legend",
    ...bands.map(({ name, kind }) => key(kind, svg("path", { d: "M1 1h22v9H1z" }), name)),
    load !== null && key("load", line(), now),
    overlap !== null && key("overlap", line(), `not selective from ${quantity(overlap, "A")}`),
    trips.length > 0 &&
      key("past-trip", svg("circle", { cx: 12, cy: 5, r: 4 }), count(trips.length, "trip")),
  );
}

/** @param {Figure} figure @param {string | null} timeLeft */
function draw(figure, timeLeft) {
  if (figure.bands.length === 0) return null;
  const { title, bands, load, overlap, trips } = figure;
  const [left, right] = currentRange(figure);
  const [bottom, top] = figure.seconds;
  const x = (/** @type {number} */ current) =>
    +((100 * (Math.log10(current) - left)) / (right - left)).toFixed(2);
  const y = (/** @type {number} */ seconds) =>
    +((100 * (top - Math.log10(seconds))) / (top - bottom)).toFixed(2);
  const inside = (/** @type {number} */ place) => Math.min(Math.max(place, 0), 100);
  const marker = (/** @type {string} */ kind, /** @type {number | null} */ current) =>
    current !== null && x(current) === inside(x(current)) && upright(kind, x(current));

  return h(
    "figure",
    "plot curves",
    h("figcaption", "", h("b", "", title), legend(figure, timeLeft)),
    svg(
      "svg",
      { class: "axes", role: "img", "aria-label": `${title}: the time to trip at each current` },
      ...range(left, right - 1).flatMap((power) =>
        range(2, 9).map((step) => upright("minor", x(step * 10 ** power))),
      ),
      ...range(left, right).map((power) =>
        upright(power < right ? "major" : "major last", x(10 ** power), shortCurrent(10 ** power)),
      ),
      ...range(bottom, top).map((power) => rule("grid", y(10 ** power), `${+`1e${power}`} s`)),
      svg(
        "svg",
        { class: "clipped", viewBox: "0 0 100 100", preserveAspectRatio: "none" },
        ...bands.map(({ kind, band }) => svg("path", { class: kind, d: bandPath(band, x, y) })),
      ),
      marker("overlap", overlap),
      marker("load", load),
      ...trips.map(({ current, duration, text }) =>
        svg(
          "circle",
          { class: "past-trip", cx: `${x(current)}%`, cy: `${inside(y(duration))}%`, r: 5 },
          svg("title", "", text),
        ),
      ),
    ),
  );
}

/**
 * From the gateway's journal and from the breaker's own log, each once.
 * @param {TripRecord[]} records
 */
function tripPoints(records) {
  const points = records.flatMap((record) => {
    const { cause, description, duration, breaker_time } = record;
    const current = highestCurrent(record);
    if (!PHASE_CAUSES.includes(cause) || !current || duration === null) return [];
    const when = breaker_time ? `, ${breaker_time.replace("T", " ")}` : "";
    const text = `${description}: ${quantity(current, "A")} for ${quantity(duration, "s")}${when}`;
    return [{ current, duration, text }];
  });
  return [...new Map(points.map((point) => [point.text, point])).values()];
}

/** @param {Device} device @param {"phase" | "earth"} fault */
function comparison({ curves, findings }, fault) {
  const bands = [curves?.upstream, curves?.own].flatMap((curve) => {
    const band = curve?.[fault];
    if (!curve || !band) return [];
    const name = curve.name + (curve.outdated ? " (as last read)" : "");
    return [{ name, kind: curve === curves?.own ? "own" : "upstream", band }];
  });
  return { bands, overlap: findings?.findings.find((one) => one.fault === fault)?.current ?? null };
}

/**
 * Null if the device has no curve, and none is missing.
 * @param {Device} device @param {import("./api").Trips} history
 */
export function curvePanel(device, { trips }) {
  if (!device.curves) return null;
  const values = measurements(device);
  const records = [...trips.map((trip) => trip.event), ...(device.trips?.records ?? [])];
  const phase = {
    ...comparison(device, "phase"),
    title: "Overload and short circuit",
    seconds: [-2, 4],
    load: values && highestCurrent(values),
    trips: tripPoints(records),
  };
  const earth = {
    ...comparison(device, "earth"),
    title: "Earth fault",
    seconds: [-2, 1],
    load: typeof values?.current_earth === "number" ? values.current_earth : null,
    trips: [],
  };
  const figures = [draw(phase, countdown(device)), draw(earth, null)];
  const missing = [device.curves.own, device.curves.upstream].flatMap((curve) =>
    curve ? curve.unknown.map((why) => `Not drawn for ${curve.name}: ${why}.`) : [],
  );
  if (!figures.some(Boolean) && missing.length === 0) return null;
  return panel(
    "Time-current curves",
    h("div", "plots", ...figures),
    ...missing.map((text) => h("p", "aside", text)),
    figures.some(Boolean) &&
      h(
        "p",
        "aside",
        "A cold breaker trips somewhere within its band.",
        phase.trips.length > 0 && " Past trips may have had other settings, or a warm breaker.",
      ),
  );
}
