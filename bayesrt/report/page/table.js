// The table of regions: its rows, and their order.

import { badge, columnsOf } from "./columns.js";
import { byId, element, small } from "./dom.js";
import { capitalised, counted, titleOf } from "./formats.js";
import { groupOf, isTotal } from "./groups.js";
import { matches } from "./search.js";
import { choose, toggleRegion, view } from "./view.js";
import { previousTrend } from "./words.js";

const NAME_COLUMN = { key: "name", title: "Region" };
const rows = new Map(); // by region, as they are kept while the table is searched and sorted
let columns = [];

function heading({ key, title, note, value }) {
  const [first, second] = key === "name" ? [key, `-${key}`] : [`-${key}`, key];
  const onclick = () => choose({ sort: view.sort === first ? second : first });
  const button =
    (value || key === "name") &&
    element("button", { type: "button", className: "on-screen", onclick }, title);
  // Chromium leaves buttons out of the headings that it repeats on each printed page.
  const text = element("span", { className: button ? "on-paper" : "" }, title);
  const cell = element("th", { scope: "col" }, button, text, small(note));
  cell.dataset.key = key;
  return cell;
}

function showOnly(name) {
  choose({ shown: new Map([[name, 0]]) });
  byId("chart-heading").focus({ preventScroll: true });
  byId("chart-section").scrollIntoView();
}

function nameCell(region) {
  const title = titleOf(region);
  if (!region.day) return element("th", { scope: "row" }, title);
  const tick = element("input", {
    type: "checkbox",
    autocomplete: "off",
    onchange: () => toggleRegion(region.name),
  });
  tick.setAttribute("aria-label", `Compare ${title} in the chart`);
  const button = element("button", { type: "button", onclick: () => showOnly(region.name) }, title);
  const name = element("span", {}, button, isTotal(region) && small("All regions together"));
  return element("th", { scope: "row" }, element("div", { className: "name" }, tick, name));
}

function row(region) {
  if (!region.day) {
    const what = region.status === "failed" ? "The calculation failed" : "Skipped";
    const before = region.change?.previous_trend && small(previousTrend(region));
    const why = element(
      "td",
      { colSpan: columns.length },
      badge(region.now.trend),
      small(`${what}: ${region.reason}`),
      before,
    );
    return element("tr", {}, nameCell(region), why);
  }
  const cells = columns.map(({ key, title, note, cell }) => {
    const made = element("td", { className: key }, ...cell(region, view.period));
    made.dataset.label = note ? `${title} (${note})` : title; // shown on a narrow screen
    return made;
  });
  return element("tr", {}, nameCell(region), ...cells);
}

function inOrder(first, second) {
  const sign = view.sort.startsWith("-") ? -1 : 1;
  const byName = titleOf(first).localeCompare(titleOf(second), undefined, { numeric: true });
  const value = columns.find(({ key }) => key === view.sort.replace("-", ""))?.value;
  if (isTotal(first) || isTotal(second)) return isTotal(second) - isTotal(first);
  if (!value) return sign * byName;
  const lacking = (region) => !region.day + !Number.isFinite(value(region));
  // Within a category of trend, R_t decides.
  const larger = value(first) - value(second) || first.now.rt - second.now.rt;
  return lacking(first) - lacking(second) || sign * larger || byName;
}

export function buildTable() {
  columns = columnsOf(view.period);
  byId("headings").replaceChildren(...[NAME_COLUMN, ...columns].map(heading));
  rows.clear();
  for (const region of view.period.regions) rows.set(region, row(region));
  byId("finding").hidden = rows.size === 1;
}

export function drawTable() {
  const group = groupOf(view.filter);
  const isWanted = (region) =>
    (!group || (group.has(region) && !isTotal(region))) && matches(region, view.search);
  const found = view.period.regions.filter(isWanted).sort(inOrder);
  byId("rows").replaceChildren(...found.map((region) => rows.get(region)));
  document.querySelector(".scroll").scrollTop = 0;
  const limits = [
    group?.label.toLowerCase(),
    view.search.trim() && `matching \u201c${view.search.trim()}\u201d`,
  ].filter(Boolean);
  const parts = (regions) => regions.filter((region) => !isTotal(region)).length;
  const count = `${parts(found)} of ${counted(parts(view.period.regions), "region")}${found.some(isTotal) ? ", and their total" : ""}`;
  byId("count").textContent = limits.length ? `${capitalised(limits.join(", "))}: ${count}.` : `${count}.`;
  byId("show-all").hidden = !limits.length;
  for (const cell of byId("headings").children) {
    const order = { [cell.dataset.key]: "ascending", [`-${cell.dataset.key}`]: "descending" };
    cell.ariaSort = Object.hasOwn(order, view.sort) ? order[view.sort] : null;
  }
}

export function drawTicks() {
  for (const [region, made] of rows)
    if (region.day) made.querySelector("input").checked = view.shown.has(region.name);
}
