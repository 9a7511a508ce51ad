// The data that page_data.py wrote, and ways to look into it.

export const data = JSON.parse(document.getElementById("data").textContent);

// The date as a CSV file and Plotly have it, or the day number itself.
export const toDate = (day) => (data.dated ? new Date(day * 864e5).toISOString().slice(0, 10) : day);

// A table's numbers on one day, or null if it has no row for that day.
function rowOn(table, day) {
  const i = table?.day?.indexOf(day) ?? -1;
  if (i < 0) return null;
  const columns = Object.entries(table).filter(([, values]) => Array.isArray(values));
  return Object.fromEntries(columns.map(([name, values]) => [name, values[i]]));
}

export const latestRow = (region) => rowOn(region, region.day?.at(-1));

// The row of the last day that has an estimate, and that is not provisional if it must be settled.
export function lastEstimate(region, { settled = false } = {}) {
  const counts = (_, i) => region.estimable[i] && !(settled && region.provisional?.[i]);
  return rowOn(region, region.day.findLast(counts));
}

// The first forecast week that begins after today. If there is none, the last one that has begun.
export function headlineWeek(region, today) {
  const weeks = region.forecast?.weeks;
  if (!weeks) return null;
  const ahead = weeks.day.find((end) => end - 7 >= today);
  return { ...rowOn(weeks, ahead ?? weeks.day.at(-1)), isAhead: ahead !== undefined };
}

export const hasChanged = ({ now, change }) =>
  Boolean(change?.previous_trend) && change.previous_trend !== now.trend;

// All that the chart has for a region on one day. Each part is null if the day lacks it.
export const valuesOn = (region, day) => ({
  rt: rowOn(region, day),
  rtAhead: rowOn(region.forecast?.rt, day),
  report: rowOn(region.reports, day),
  ahead: rowOn(region.forecast?.cases, day),
});

// The days that any of these tables has, in order.
export const daysOf = (tables) =>
  [...new Set(tables.flatMap((table) => table?.day ?? []))].sort((a, b) => a - b);

export const tablesOf = (region) => [region, region.reports, region.forecast?.rt, region.forecast?.cases];

// The first place and the place after the last, of each run of true values.
export function runsOf(flags) {
  const runs = [];
  flags.forEach((flag, i) => {
    if (flag && !flags[i - 1]) runs.push([i, i]);
    if (flag) runs.at(-1)[1] = i + 1;
  });
  return runs;
}
