// What the page says about one region, in a reader's words.

import { data, lastEstimate, latestRow } from "./data.js";
import {
  amount,
  capitalised,
  counted,
  dayName,
  duration,
  fixed,
  forecastAmount,
  rangeOf,
  signedPercent,
  titleOf,
  withRange,
} from "./formats.js";

// The growth a day, its range, and the time to double or halve. Null if growth is not known.
export function growthWords({ now }) {
  const rates = [now.growth_rate, now.growth_lower_95, now.growth_upper_95];
  if (!rates.every(Number.isFinite)) return null;
  const [rate, lower, upper] = rates.map((value) => signedPercent(Math.expm1(value), 1));
  return { rate: `${rate} a day`, range: `${lower} to ${upper}`, time: timeWords(now) };
}

function timeWords(now) {
  if (now.growth_lower_95 <= 0 && now.growth_upper_95 >= 0) {
    const [double, halve] = [now.doubling_lower_95, now.halving_lower_95].map(duration);
    return `At the fastest, doubles in ${double} or halves in ${halve}`;
  }
  const [way, verb] = now.growth_rate > 0 ? ["doubling", "Doubles"] : ["halving", "Halves"];
  const [middle, fastest, slowest] = ["days", "lower_95", "upper_95"].map((end) =>
    duration(now[`${way}_${end}`]),
  );
  return `${verb} in ${middle} (${slowest.endsWith("days") ? fastest.replace(" days", "") : fastest} to ${slowest})`;
}

// The estimate to fall back on, where the last day's is missing or provisional.
export function earlierEstimate(region) {
  const latest = latestRow(region);
  if (latest.estimable && !latest.provisional) return "";
  const row = lastEstimate(region, { settled: latest.estimable });
  const kind = latest.estimable ? "settled estimate" : "estimate";
  return row
    ? `Last ${kind}: ${withRange(row, fixed)} on ${dayName(row.day)}`
    : `No day has ${latest.estimable ? "a" : "an"} ${kind}`;
}

// The reasons to distrust a region's trend, each as a label and its meaning.
export function warningsOf(region) {
  const warnings = [];
  if (region.status === "unconverged")
    warnings.push(["Did not converge", "The calculation did not settle, so do not rely on these numbers."]);
  if (region.misfit)
    warnings.push([
      "Does not fit the data",
      "On some dates the estimates do not match what was reported, so treat them with caution.",
    ]);
  if (region.stale)
    warnings.push([
      `Out of date: data end on ${dayName(region.dataEnd)}`,
      "The trend may have changed since.",
    ]);
  return warnings;
}

export const namedWarnings = (region) => warningsOf(region).map(([label]) => `${titleOf(region)}: ${label}.`);

// A count for each 100,000 residents, or nothing if their number is not known.
export function rateOf(region, count) {
  if (!region.population || !Number.isFinite(count)) return "";
  const rate = (data.per * count) / region.population;
  const digits =
    rate < 1 ? { maximumSignificantDigits: 2 } : { minimumFractionDigits: 1, maximumFractionDigits: 1 };
  return rate.toLocaleString("en", digits);
}

export const rateClause = (region, count) =>
  rateOf(region, count) && `, or ${rateOf(region, count)} per ${amount(data.per)} residents`;

// The count of the last week of data, or the last rate or sample, with any remarks on it.
export function latestWords(region) {
  const { reports, now, weekEnd } = region;
  if (!reports) return null;
  if (!data.measure.isCounts)
    return { value: amount(reports.value.at(-1)), when: `on ${dayName(weekEnd)}`, remarks: [] };
  if (!Number.isFinite(now.last_week)) return null;
  const isDoubtful = reports.day.some(
    (day, i) => day > weekEnd - 7 && reports.aside[i] && reports.value[i] !== 0,
  );
  const hasGaps = region.gaps.day.some((day) => day > weekEnd - 7 && day <= weekEnd);
  const remarks = [isDoubtful && "includes a count that was set aside", hasGaps && "some days are missing"];
  return {
    value: amount(now.last_week),
    when: `in the week to ${dayName(weekEnd)}`,
    remarks: remarks.filter(Boolean),
  };
}

export function forecastSentence(region, week) {
  const { name, unit, isRate } = data.measure;
  const [median, range] = [forecastAmount(week.median), rangeOf(week, forecastAmount)];
  const size = isRate
    ? `${name} ${median} (${range}) ${unit}`.trim()
    : `${median} ${name} (${range})${rateClause(region, week.median)}`;
  const sentence = `Forecast for the week to ${dayName(week.day)}: ${size}.`;
  return week.isAhead
    ? sentence
    : `${sentence} That week had already begun: the forecast reaches no full week ahead.`;
}

export function previousTrend({ now, change }) {
  if (!change.previous_trend) return "Not in the previous report";
  return change.previous_trend === now.trend ? "Same trend" : `Was ${change.previous_trend}`;
}

// How far the previous report's data have been revised since, in brief and in full. Null if unknown.
export function revisionWords({ change }) {
  const { previous_week: then, revised_week: now, revision, revised_reports: reports } = change;
  if (reports === null) return null;
  if (!data.measure.isCounts || then === null || now === null || then === now) {
    const brief = reports ? `${counted(reports, "value")} revised` : "Data not revised";
    return {
      brief,
      full: reports
        ? `Of its data, ${counted(reports, "value")} changed since.`
        : "Its data have not been revised.",
    };
  }
  const counts = `from ${amount(then)} to ${amount(now)}`;
  const share = revision === null ? "" : signedPercent(revision, Math.abs(revision) < 0.01 ? 1 : 0);
  return {
    brief: `Count revised ${share ? `by ${share}` : counts}`,
    full: `The count for its last week has been revised ${counts}${share && ` (${share})`}.`,
  };
}

export function changeSentences(region) {
  const { previous_trend: trend, previous_date: day, previous_rt: was, revised_rt: revised } = region.change;
  if (!trend) return ["It was not in the previous report."];
  return [
    `The previous report said ${trend}${day === null ? "" : ` on ${dayName(day)}`}${was === null ? "" : `, with a reproduction number of ${fixed(was)}`}.`,
    revised !== null &&
      fixed(revised) !== fixed(was) &&
      `The estimate for that day is now ${fixed(revised)}.`,
    revisionWords(region)?.full,
  ];
}

export function lengthOfReports(regions) {
  const spacings = new Set(
    regions.filter((region) => region.reports).map(({ reports }) => reports.even && reports.spacing),
  );
  return (spacings.size === 1 && { 1: "a day", 7: "a week" }[[...spacings][0]]) || "in each report";
}

// The name and unit of these regions' reports, such as "Deaths a week".
export function measureLabel(regions) {
  const { name, unit, isCounts, isRate } = data.measure;
  if (isRate) return `${capitalised(name)}${unit && ` (${unit})`}`;
  return `${capitalised(name)} ${isCounts ? lengthOfReports(regions) : `(${unit || "concentration"})`}`;
}
