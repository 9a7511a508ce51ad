// The opening sentences, and the counts that filter the table.

import { data, hasChanged } from "./data.js";
import { byId, element, listItems } from "./dom.js";
import { chance, counted, dayName, titleOf } from "./formats.js";
import { FLAG_GROUPS, TREND_GROUPS, isTotal, partsOf } from "./groups.js";
import { choose, view } from "./view.js";
import { growthWords, warningsOf } from "./words.js";

function trendOfOne(region) {
  const place = isTotal(region)
    ? ` in all regions together (${titleOf(region)})`
    : region.label && ` in ${region.label}`;
  if (!region.day) return `There is no estimate${place}.`;
  const { trend, prob_above_1: share } = region.now;
  const doubts = warningsOf(region)
    .map(([label]) => ` ${label}.`)
    .join("");
  if (trend === "not estimable")
    return `The trend${place} is not estimable: too few people are infectious to tell.${doubts}`;
  const state = trend === "not changing" ? "not clearly changing" : trend;
  return `Infections${place} are ${state}: the chance that they are growing is ${chance(share)}.${doubts}`;
}

function trendOfMany(regions) {
  const ways = [
    ["growing or likely growing", ["growing", "likely growing"]],
    ["declining or likely declining", ["declining", "likely declining"]],
    ["not clearly changing", ["not changing"]],
  ];
  const count = (trends) => regions.filter((region) => trends.includes(region.now.trend)).length;
  const found = ways.map(([words, trends]) => [words, count(trends)]).filter(([, number]) => number);
  const all = counted(regions.length, "region");
  if (!found.length) return `The trend is not estimable in any of the ${all}.`;
  const parts = found.map(([words, number], i) => `${words} in ${number}${i ? "" : ` of ${all}`}`);
  const unknown = count(["not estimable"]);
  return `Infections are ${new Intl.ListFormat("en").format(parts)}.${unknown ? ` The trend is not estimable in ${unknown}.` : ""}`;
}

function changeOfMany(regions) {
  const days = regions.map(({ change }) => change.previous_date).filter(Number.isFinite);
  const changed = regions.filter(hasChanged).length;
  const since = `Since the previous report${days.length ? ` (data up to ${dayName(Math.max(...days))})` : ""}`;
  return `${since}, ${changed ? `the trend has changed in ${counted(changed, "region")}` : "no region's trend has changed"}.`;
}

function furtherSentences(regions) {
  const { period } = view;
  const sentences = period.regions.filter(isTotal).map(trendOfOne);
  if (regions.length === 1) {
    const [{ day, change }] = regions;
    const growth = day && growthWords(regions[0]);
    if (growth) sentences.push(`Their number changes by ${growth.rate} (${growth.range}). ${growth.time}.`);
    if (change?.previous_trend)
      sentences.push(`In the previous report the trend was ${change.previous_trend}.`);
    return sentences;
  }
  if (data.compared) sentences.push(changeOfMany(regions));
  const doubtful = regions.filter((region) => warningsOf(region).length).length;
  if (doubtful) sentences.push(`The counts below include ${counted(doubtful, "region")} with a warning.`);
  return sentences;
}

function basis() {
  const { end, regions } = view.period;
  if (end === null) return "";
  const source = regions.some((region) => region.reports)
    ? `From data on ${data.measure.name}`
    : "From estimates";
  return `${source} up to ${dayName(end)}${data.knownOn === null ? "" : `, as known on ${dayName(data.knownOn)}`}.`;
}

function countButton(group, regions) {
  const count = regions.filter(group.has).length;
  const onclick = () => choose({ filter: view.filter === group.key ? "" : group.key, search: "" });
  const mark = group.mark && element("span", { ariaHidden: "true" }, `${group.mark} `);
  const button = element("button", { type: "button", className: count ? group.key : "none", onclick });
  button.append(element("strong", {}, String(count)), " ", element("span", {}, mark, group.label));
  button.dataset.filter = group.key;
  return button;
}

export function drawSummary() {
  const regions = partsOf(view.period);
  byId("lead").textContent = regions.length === 1 ? trendOfOne(regions[0]) : trendOfMany(regions);
  byId("further").textContent = furtherSentences(regions).join(" ");
  byId("basis").textContent = basis();
  byId("cautions").replaceChildren(...listItems(view.period.cautions));
  byId("comparison").hidden = !view.period.cautions.length;
  byId("counts").hidden = regions.length === 1;
  byId("trend-counts").replaceChildren(...TREND_GROUPS.map((group) => countButton(group, regions)));
  // A bare table of estimates does not record the checks, so a count of 0 would be a false assurance.
  const isChecked = regions.some((region) => region.status !== "unknown");
  const flags = FLAG_GROUPS.filter(({ key }) => isChecked || ["changed", "stale"].includes(key));
  byId("flag-counts").replaceChildren(...flags.map((group) => countButton(group, regions)));
}

export function drawFilter() {
  for (const button of document.querySelectorAll("[data-filter]")) {
    button.setAttribute("aria-pressed", button.dataset.filter === view.filter);
  }
}
