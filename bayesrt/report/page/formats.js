// Numbers, dates and names as a reader sees them.

import { data } from "./data.js";

const FLAT_DAYS = 365; // a longer time to double or halve is not worth its digits

export const titleOf = (region) =>
  region.label || `All ${data.measure.isCounts ? data.measure.name : data.measure.isRate ? "reports" : "samples"}`;

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const dayName = (day) =>
  data.dated ? new Date(day * 864e5).toUTCString().slice(5, 16).replace(/^0/, "") : `day ${day}`;

export const fixed = (value) => value?.toFixed(2) ?? "unknown";

// Whole numbers from 100 up, and three significant digits below that.
export const amount = (value) =>
  value.toLocaleString(
    "en",
    Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
  );

// A forecast of people, who come in fractions only where very few are expected.
export const people = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });

// A forecast of the measure, whether that is of people or not.
export const forecastAmount = (value) => (data.measure.isCounts ? people(value) : amount(value));

export const rangeOf = (row, format) => `${format(row.lower_95)} to ${format(row.upper_95)}`;

export const withRange = (row, format) => `${format(row.median)} (${rangeOf(row, format)})`;

export const chance = (share) =>
  share > 0.99 ? "over 99%" : share < 0.01 ? "under 1%" : `${Math.round(100 * share)}%`;

export function signedPercent(share, digits) {
  const options = { style: "percent", signDisplay: "exceptZero", minimumFractionDigits: digits };
  return share.toLocaleString("en", options).replace("-", "\u2212");
}

// Null stands for a time without end.
export function duration(days) {
  if (days === null || days > FLAT_DAYS) return "over a year";
  return `${days.toFixed(days < 10 ? 1 : 0)} days`;
}
