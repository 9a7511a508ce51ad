// The small trend line in a region's row.

import { data, runsOf } from "./data.js";

export const SPARK_WEEKS = 12;
const [WIDTH, HEIGHT, INSET] = [96, 32, 3];

function svgElement(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

// The mean of the week up to each report, which evens out weekdays. Counts set aside are left out.
function weeklyMeans({ day, value, aside, covers }, from) {
  const used = day.map((_, i) => i).filter((i) => !aside[i] && day[i] > from - 7);
  const total = (places, of) => places.reduce((sum, i) => sum + of(i), 0);
  return used
    .filter((last) => day[last] >= from)
    .map((last) => {
      const week = used.filter((i) => day[i] > day[last] - 7 && i <= last);
      const days = total(week, (i) => (data.measure.isCounts ? covers[i] : 1));
      return [day[last], Math.max(total(week, (i) => value[i]) / days, 0)];
    });
}

// Of the reports, over a line at zero. A bare table has none, so it gives R_t, with a line at 1.
export function sparkline(region, end) {
  const from = end - 7 * SPARK_WEEKS;
  const estimates = () => region.day.map((day, i) => [day, region.median[i]]).filter(([day]) => day >= from);
  const [points, level] = region.reports ? [weeklyMeans(region.reports, from), 0] : [estimates(), 1];
  const top = Math.max(2 * level, ...points.map(([, value]) => value)) || 1;
  const x = (day) => (INSET + ((WIDTH - 2 * INSET) * (day - from)) / (end - from)).toFixed(1);
  const y = (value) => (HEIGHT - INSET - ((HEIGHT - 2 * INSET) * value) / top).toFixed(1);
  const picture = svgElement("svg", {
    class: "spark",
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    "aria-hidden": true,
  });
  picture.append(svgElement("line", { x1: 0, x2: WIDTH, y1: y(level), y2: y(level) }));
  for (const run of runsOf(points.map(([, value]) => value !== null))) {
    const corners = points.slice(...run).map(([day, value]) => `${x(day)},${y(value)}`);
    picture.append(svgElement("polyline", { points: corners.join(" ") }));
  }
  return picture;
}
