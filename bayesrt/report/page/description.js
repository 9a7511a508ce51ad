// The regions in the chart, in sentences, and the notes on their fits.

import { data, headlineWeek, latestRow } from "./data.js";
import { byId, element, listItems } from "./dom.js";
import { capitalised, chance, dayName, fixed, titleOf, withRange } from "./formats.js";
import { colourOf, shownRegions, view } from "./view.js";
import {
  changeSentences,
  earlierEstimate,
  forecastSentence,
  growthWords,
  latestWords,
  namedWarnings,
  rateClause,
  warningsOf,
} from "./words.js";

function trendSentences(region) {
  const [latest, growth, earlier] = [latestRow(region), growthWords(region), earlierEstimate(region)];
  const when = `on ${dayName(latest.day)}`;
  if (!latest.estimable)
    return [`not estimable ${when}, as too few people are infectious to tell.`, `${earlier}.`];
  return [
    `${region.now.trend} ${when}${latest.prob_above_1 === null ? "" : ` (chance of growth ${chance(latest.prob_above_1)})`}.`,
    `The reproduction number is ${withRange(latest, fixed)}${latest.provisional ? ", which is provisional" : ""}.`,
    earlier && `${earlier}.`,
    growth && `The number of infections changes by ${growth.rate} (${growth.range}). ${growth.time}.`,
  ];
}

function latestSentence(region) {
  const latest = latestWords(region);
  if (!latest) return "";
  const { name, unit, isCounts } = data.measure;
  const value = isCounts
    ? `${latest.value}${rateClause(region, region.now.last_week)}`
    : `${latest.value} ${unit}`.trim();
  return `${capitalised(name)} ${latest.when}: ${[value, ...latest.remarks].join("; ")}.`;
}

function description(region) {
  const week = headlineWeek(region, view.period.today);
  const sentences = [
    ...trendSentences(region),
    latestSentence(region),
    week && forecastSentence(region, week),
    region.forecast && !latestRow(region).estimable && data.fewCases,
    ...(region.change ? changeSentences(region) : []),
  ];
  const warnings = warningsOf(region).map(([label, meaning]) =>
    element("span", { className: "warning" }, ` ${label}. ${meaning}`),
  );
  const item = element(
    "li",
    {},
    element("strong", {}, titleOf(region)),
    `: ${sentences.filter(Boolean).join(" ")}`,
    ...warnings,
  );
  item.style.borderColor = colourOf(region);
  return item;
}

function notesOf(region) {
  const notes = [
    region.status === "unconverged" && `Did not converge: ${region.reason}.`,
    region.misfit && `Does not fit the data: ${region.misfit}`,
    region.notes,
  ];
  return notes.filter(Boolean).map((note) => `${titleOf(region)}: ${note}`);
}

export function describeShown() {
  const regions = shownRegions();
  byId("shown").replaceChildren(
    ...(regions.length ? regions.map(description) : listItems(["No region with estimates is chosen."])),
  );
  const warnings = regions.flatMap(namedWarnings);
  byId("warnings").replaceChildren(...listItems(warnings));
  byId("warnings").hidden = !warnings.length;
  byId("region-notes").replaceChildren(...listItems(regions.flatMap(notesOf)));
  byId("notes").hidden = !byId("notes").querySelector("li");
}
