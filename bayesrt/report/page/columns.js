// The columns of the table: their headings, their cells and what they are sorted by.

import { data, hasChanged, headlineWeek, latestRow } from "./data.js";
import { element, small } from "./dom.js";
import { capitalised, chance, dayName, fixed, forecastAmount, people, rangeOf } from "./formats.js";
import { markOf, slug } from "./groups.js";
import { SPARK_WEEKS, sparkline } from "./sparkline.js";
import {
  earlierEstimate,
  growthWords,
  latestWords,
  previousTrend,
  rateOf,
  revisionWords,
  warningsOf,
} from "./words.js";

const figure = (text) => element("span", { className: "figure" }, text);

export function badge(trend) {
  const mark = element("span", { ariaHidden: "true" }, `${markOf(trend)} `);
  return element("span", { className: `badge ${slug(trend)}` }, mark, capitalised(trend));
}

function trendCell(region) {
  const { trend, prob_above_1: share } = region.now;
  const why =
    trend === "not estimable" ? "Too few people are infectious to tell" : `Chance of growth ${chance(share)}`;
  return [badge(trend), small(why), ...warningsOf(region).map(([label]) => small(label, "warning"))];
}

function growthCell(region) {
  const growth = growthWords(region);
  return growth ? [figure(growth.rate), small(growth.range), small(growth.time)] : [];
}

function rtCell(region, period) {
  const latest = latestRow(region);
  const was = region.change?.previous_rt;
  const earlier = [
    small(earlierEstimate(region)),
    Number.isFinite(was) && small(`Previous report: ${fixed(was)}`),
  ];
  if (!latest.estimable) return earlier;
  const remarks = [
    rangeOf(latest, fixed),
    latest.day < period.end && `on ${dayName(latest.day)}`,
    latest.provisional && "provisional",
  ];
  return [figure(fixed(latest.median)), small(remarks.filter(Boolean).join(", ")), ...earlier];
}

function latestCell(region, period) {
  const latest = latestWords(region);
  if (!latest) return [];
  return [
    figure(latest.value),
    ...latest.remarks.map((text) => small(text)),
    region.weekEnd < period.end && small(latest.when),
  ];
}

// The last day of the headline week, if all the regions with a forecast have the same full week ahead.
function commonWeek(period) {
  const weeks = period.regions
    .map((region) => headlineWeek(region, period.today))
    .filter((week) => week?.isAhead);
  return new Set(weeks.map((week) => week.day)).size === 1 ? weeks[0].day : null;
}

function forecastCell(region, period, common) {
  const week = headlineWeek(region, period.today);
  if (!week) return [];
  const when = `week to ${dayName(week.day)}${week.isAhead ? "" : ", already begun"}`;
  return [figure(forecastAmount(week.median)), small(rangeOf(week, forecastAmount)), week.day !== common && small(when)];
}

function changeCell(region) {
  return [
    element(hasChanged(region) ? "strong" : "span", {}, previousTrend(region)),
    small(revisionWords(region)?.brief),
  ];
}

// Those that have something to show. A column with a `value` can be sorted, and unknown values go last.
export function columnsOf(period) {
  const { name, unit, isCounts, isRate } = data.measure;
  const any = (test) => period.regions.some((region) => region.day && test(region));
  const hasReports = any((region) => region.reports);
  const week = commonWeek(period);
  const rank = ({ now }) => (now.trend === "not estimable" ? null : -data.categories.indexOf(now.trend));
  const columns = [
    { key: "trend", title: "Trend", cell: trendCell, value: rank },
    {
      key: "spark",
      title: `Last ${SPARK_WEEKS} weeks`,
      note: hasReports ? name : "reproduction number",
      cell: (region) => [sparkline(region, period.end)],
    },
    any(growthWords) && {
      key: "growth",
      title: "Growth",
      note: "of infections",
      cell: growthCell,
      value: (region) => region.now.growth_rate,
    },
    {
      key: "rt",
      title: "Reproduction number",
      note: "above 1 is growth",
      cell: rtCell,
      value: (region) => region.now.rt,
    },
    hasReports && {
      key: "latest",
      title: isCounts ? "Last week" : isRate ? "Last report" : "Last sample",
      note: isCounts ? `${name} reported` : unit || (isRate ? name : "concentration"),
      cell: latestCell,
      value: (region) => (isCounts ? region.now.last_week : region.reports?.value.at(-1)),
    },
    any((region) => region.population && Number.isFinite(region.now.last_week)) && {
      key: "rate",
      title: `Per ${people(data.per)}`,
      note: "residents, last week",
      cell: (region) => [figure(rateOf(region, region.now.last_week))],
      value: (region) => region.now.last_week_per_100k,
    },
    any((region) => region.forecast?.weeks) && {
      key: "forecast",
      title: "Forecast",
      note: `${name} in ${week === null ? "a week" : `the week to ${dayName(week)}`}`,
      cell: (region) => forecastCell(region, period, week),
      value: (region) => headlineWeek(region, period.today)?.median,
    },
    data.compared && {
      key: "change",
      title: "Since the previous report",
      cell: changeCell,
      value: ({ now, change }) =>
        Number.isFinite(now.rt) && Number.isFinite(change.previous_rt) ? now.rt - change.previous_rt : null,
    },
  ];
  return columns.filter(Boolean);
}
