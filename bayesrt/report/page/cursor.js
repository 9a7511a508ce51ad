// The day that is being read, which the pointer and the arrow keys move, and the line that tells it.

import { byId } from "./dom.js";
import { dayName, titleOf } from "./formats.js";
import { readingOn } from "./reading.js";
import { shownDays, shownRegions } from "./view.js";

const STEPS = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  PageDown: -7,
  PageUp: 7,
  Home: -Infinity,
  End: Infinity,
};
let cursor = null;

function readDay(day) {
  const days = shownDays();
  const parts = shownRegions().map(
    (region) => `${titleOf(region)}: ${readingOn(region, day).join("; ") || "no values"}.`,
  );
  const text = days.length ? [`On ${dayName(day)}.`, ...parts].join(" ") : "There are no values to show.";
  cursor = day;
  byId("reading").textContent = text;
  const values = { min: 0, max: Math.max(days.length - 1, 0), now: Math.max(days.indexOf(day), 0), text };
  for (const [name, value] of Object.entries(values)) byId("chart").setAttribute(`aria-value${name}`, value);
}

// To the last day shown that is not a forecast.
export function resetCursor() {
  const [days, last] = [shownDays(), Math.max(...shownRegions().map((region) => region.day.at(-1)))];
  readDay(days.findLast((day) => day <= last) ?? days[0]);
}

export function followCursor() {
  const chart = byId("chart");
  chart.on("plotly_hover", ({ points }) => readDay(points[0].customdata));
  chart.addEventListener("blur", () => Plotly.Fx.unhover(chart));
  chart.addEventListener("keydown", (event) => {
    const days = shownDays();
    if (!Object.hasOwn(STEPS, event.key) || event.altKey || event.metaKey || !days.length) return;
    event.preventDefault();
    const place = Math.min(Math.max(days.indexOf(cursor) + STEPS[event.key], 0), days.length - 1);
    readDay(days[place]);
    Plotly.Fx.hover(chart, [{ curveNumber: 0, pointNumber: place }]);
  });
}
