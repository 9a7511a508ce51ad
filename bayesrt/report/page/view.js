// What the reader has chosen. The address holds all of it, so a link or Back gives the same view.

import { data, daysOf, tablesOf } from "./data.js";
import { groupOf, isTotal } from "./groups.js";

const SPANS = [0, 90, 30];
const listeners = [];

export const view = {};

function startView() {
  const period = data.periods.find(({ days }) => days === 7) ?? data.periods[0];
  const recent = ({ reports, dataEnd }) =>
    (reports?.value ?? []).reduce((sum, value, i) => (reports.day[i] > dataEnd - 14 ? sum + value : sum), 0);
  const fitted = period.regions.filter((region) => region.day);
  const first = fitted.find(isTotal) ?? fitted.sort((a, b) => recent(b) - recent(a))[0];
  return {
    period,
    shown: new Map(first ? [[first.name, 0]] : []), // from a region's name to its place in the palette
    span: 0,
    zoom: null, // the first and last day, where they were chosen on the chart
    whole: false,
    filter: "",
    search: "",
    sort: "-trend",
  };
}

// What the address lacks, or has wrong, is as at the start.
export function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const start = startView();
  const numbers = (key) =>
    (given.get(key) ?? "")
      .split(",")
      .filter((text) => /^-?\d{1,6}$/.test(text))
      .map(Number);
  const [colours, zoom] = [numbers("colours"), numbers("zoom")];
  const shown = new Map(given.getAll("region").map((name, i) => [name, Math.abs(colours[i] ?? i)]));
  Object.assign(view, {
    period: data.periods.find(({ days }) => String(days) === given.get("period")) ?? start.period,
    shown: shown.size || given.has("none") ? shown : start.shown,
    span: SPANS.find((days) => days === numbers("span")[0]) ?? start.span,
    zoom: zoom.length === 2 && zoom[0] <= zoom[1] ? zoom : null,
    whole: given.has("whole"),
    filter: groupOf(given.get("filter"))?.key ?? "",
    search: given.get("search") ?? "",
    sort: given.get("sort") ?? start.sort,
  });
  announce(Object.keys(view));
}

function writeAddress() {
  const parts = new URLSearchParams([...view.shown.keys()].map((name) => ["region", name]));
  const colours = [...view.shown.values()];
  const optional = {
    none: !view.shown.size && 1,
    colours: colours.some((place, i) => place !== i) && colours,
    period: view.period.days,
    span: view.span,
    zoom: view.zoom,
    whole: view.whole && 1,
    filter: view.filter,
    search: view.search,
    sort: view.sort,
  };
  for (const [key, value] of Object.entries(optional)) if (value) parts.set(key, value);
  try {
    history.replaceState(null, "", `#${parts}`);
  } catch (error) {
    // A page inside a notebook or a mail preview may not change its address, and works without.
    if (error.name !== "SecurityError") throw error;
  }
}

function announce(keys) {
  for (const [watched, listener] of listeners) if (watched.some((key) => keys.includes(key))) listener();
}

export const watch = (keys, listener) => listeners.push([keys, listener]);

export function choose(choices) {
  Object.assign(view, choices);
  writeAddress();
  announce(Object.keys(choices));
}

export function toggleRegion(name) {
  const shown = new Map(view.shown);
  if (!shown.delete(name)) {
    const taken = new Set(shown.values());
    let place = 0;
    while (taken.has(place)) place += 1;
    shown.set(name, place);
  }
  choose({ shown });
}

export const shownRegions = () =>
  view.period.regions.filter((region) => region.day && view.shown.has(region.name));

export const colourOf = (region) => data.colours[view.shown.get(region.name) % data.colours.length];

// The days in the chart that have any value. A span counts back from the last estimate.
export function shownDays() {
  const regions = shownRegions();
  const last = Math.max(...regions.map((region) => region.day.at(-1)));
  const [from, to] = view.zoom ?? [view.span ? last - view.span + 1 : -Infinity, Infinity];
  return daysOf(regions.flatMap(tablesOf)).filter((day) => day >= from && day <= to);
}
