// The groups of regions that are counted at the top, and by which the table is filtered.

import { data, hasChanged } from "./data.js";
import { capitalised } from "./formats.js";

export const slug = (trend) => trend.replaceAll(" ", "-");

// Each has a shape as well as a colour, for print and for colour-blind readers.
const MARKS = ["\u25b2", "\u25b3", "\u25cf", "\u25bd", "\u25bc", "?"];
export const markOf = (trend) => MARKS[data.categories.indexOf(trend)];

export const TREND_GROUPS = data.categories.map((trend) => ({
  key: slug(trend),
  label: capitalised(trend),
  mark: markOf(trend),
  has: (region) => region.now.trend === trend,
}));

export const FLAG_GROUPS = [
  ...(data.compared ? [{ key: "changed", label: "Trend changed", has: hasChanged }] : []),
  { key: "stale", label: "Out of date", has: (region) => region.stale },
  { key: "misfit", label: "Does not fit the data", has: (region) => region.misfit },
  { key: "unconverged", label: "Did not converge", has: (region) => region.status === "unconverged" },
];

export const groupOf = (key) => [...TREND_GROUPS, ...FLAG_GROUPS].find((group) => group.key === key);

export const isTotal = (region) => region.name === data.total;

// A region that is the sum of the others is in no group, as it would count them twice.
export const partsOf = (period) => period.regions.filter((region) => !isTotal(region));
