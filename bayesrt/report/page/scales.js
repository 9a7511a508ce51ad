// The heights of the chart's two panels, from the days that it shows.

const HEADROOM = 1.08;
const MOST_STRETCH = 2.5;
const CORRECTION_REPORTS = 3;

const largest = (values) => values.reduce((top, value) => Math.max(top, value), 0);

// A backlog that was set aside, or a count that a negative one nearby takes back.
function isOutlier({ value, aside }, i) {
  const nearby = value.slice(Math.max(i - CORRECTION_REPORTS, 0), i + CORRECTION_REPORTS + 1);
  return aside[i] || nearby.some((other) => other < -value[i] / 2);
}

// Lines and usual counts are always whole. Bands could flatten them, so they may raise the height
// only so far. An outlier counts only if it fits within that.
function height(needed, bands, outliers, isWhole) {
  const [limit, most] = [MOST_STRETCH * largest(needed), largest([...needed, ...bands, ...outliers])];
  const fitting = largest([
    ...needed,
    Math.min(largest(bands), limit),
    ...outliers.filter((value) => value <= limit),
  ]);
  const top = isWhole || !limit ? most : fitting;
  return { top: HEADROOM * (top || 1), isCut: most > HEADROOM * top };
}

export function heights(regions, days, isWhole) {
  const [from, to] = [days[0], days.at(-1)];
  const within = (tables, key, keep = () => true) =>
    tables.flatMap(
      (table) =>
        table?.[key].filter((_, i) => table.day[i] >= from && table.day[i] <= to && keep(table, i)) ?? [],
    );
  const rt = regions.flatMap((region) => [region, region.forecast?.rt]);
  const reports = regions.map((region) => region.reports);
  const ahead = regions.map((region) => region.forecast?.cases);
  const usual = within(reports, "value", (table, i) => !isOutlier(table, i));
  return {
    rt: height([1.1, ...within(rt, "median")], within(rt, "upper_95"), [], isWhole),
    cases: height(
      [...usual, ...within(ahead, "median")],
      within(ahead, "upper_95"),
      within(reports, "value", isOutlier),
      isWhole,
    ),
  };
}
