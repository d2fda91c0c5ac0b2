// Measures in words, and the colours of a layer by an attribute or a measure.

/** @typedef {[number, number, number]} Colour */
/** @typedef {{colourOf: (value: unknown) => Colour, legend: [string, Colour][]}} Scale */

/** @type {Colour[]} From light to dark, so that they also tell apart without their hues. */
const STEPS = [[253, 231, 120], [150, 210, 110], [60, 170, 140], [50, 120, 150], [72, 60, 130]];
/** @type {Colour[]} */
const KINDS = [[86, 150, 214], [238, 158, 66], [104, 184, 116], [214, 96, 96], [160, 128, 202], [226, 206, 90], [96, 196, 200], [226, 150, 196]];
/** @type {Colour} */
const OTHER = [150, 140, 130];
/** @type {Colour} */
const NONE = [228, 228, 228];

/** By their names on the server. */
export const MEASURES = {
  height: { label: "height", unit: " m" },
  volume: { label: "volume", unit: " m³" },
  footprint_area: { label: "footprint", unit: " m²" },
  area: { label: "area", unit: " m²" },
  length: { label: "length", unit: " m" },
};

/** @type {(value: number) => string} */
const short = value => String(Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(4)));

/** @type {(value: unknown) => string} */
const asText = value => typeof value === "string" ? value : JSON.stringify(value);

/**
 * Classes that each hold about as many of the numbers.
 * @type {(numbers: number[], unit: string) => Scale}
 */
function quantiles(numbers, unit) {
  const sorted = Float64Array.from(numbers).sort();
  const starts = [...new Set(STEPS.map((_, step) => sorted[Math.floor(step * sorted.length / STEPS.length)]))];
  const colours = starts.map((_, step) => STEPS[Math.round(step * (STEPS.length - 1) / Math.max(1, starts.length - 1))]);
  const name = (start, step) => {
    const end = sorted.findLast(value => step + 1 === starts.length || value < starts[step + 1]);
    return [...new Set([short(start), short(end)])].join(" to ") + unit;
  };
  return {
    colourOf: value => colours[Math.max(0, starts.findLastIndex(start => start <= value))],
    legend: starts.map((start, step) => [name(start, step), colours[step]]),
  };
}

/**
 * A colour for each of the most frequent values.
 * @type {(values: unknown[]) => Scale}
 */
function kinds(values) {
  const counts = new Map();
  values.map(asText).forEach(text => counts.set(text, (counts.get(text) ?? 0) + 1));
  const names = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a)).slice(0, KINDS.length).sort();
  const colours = new Map(names.map((name, place) => [name, KINDS[place]]));
  return {
    colourOf: value => colours.get(asText(value)) ?? OTHER,
    legend: [...colours, ...(counts.size > colours.size ? [["others", OTHER]] : [])],
  };
}

/**
 * The scale for the values of the tiles that are loaded. `by` is what they were asked for with.
 * @type {(values: unknown[], by: string) => Scale}
 */
export function scaleOf(values, by) {
  const given = values.filter(value => value !== null);
  const unit = by.startsWith("measure:") ? MEASURES[by.slice("measure:".length)].unit : "";
  const areNumbers = given.length > 0 && given.every(value => typeof value === "number");
  const { colourOf, legend } = areNumbers ? quantiles(given, unit) : kinds(given);
  return {
    colourOf: value => value === null || value === undefined ? NONE : colourOf(value),
    legend: [...legend, ...(given.length < values.length ? [["none", NONE]] : [])],
  };
}

/** @type {(measures: Record<string, number | null>) => [string, string][]} */
export function featureRows(measures) {
  const given = Object.entries(MEASURES).filter(([name]) => measures[name] !== null);
  return given.map(([name, { label, unit }]) => [label, short(measures[name]) + unit]);
}

/** @type {(face: {measures: Record<string, number | null>, semantics: ?string, attributes: [string, string][]}) => [string, string][]} */
export function faceRows({ measures: { area, slope, azimuth }, semantics, attributes }) {
  const wind = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"][Math.round(azimuth / 45) % 8];
  const rows = [
    ["type", semantics],
    ["area", `${short(area)} m²`],
    ["slope", slope === null ? null : `${short(slope)}°`],
    ["azimuth", azimuth === null ? null : `${short(azimuth)}° (${wind})`],
  ];
  return [...rows.filter(([, text]) => text !== null), ...attributes];
}
