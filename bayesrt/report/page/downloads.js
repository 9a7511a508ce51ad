// The files that a reader can save. Their names are fixed, so no user's text gets into one.

import { figureOf } from "./chart.js";
import { data, toDate, valuesOn } from "./data.js";
import { byId, element } from "./dom.js";
import { plain, shortened } from "./traces.js";
import { shownDays, shownRegions, view } from "./view.js";
import { lengthOfReports, namedWarnings } from "./words.js";

const PICTURE = { format: "png", width: 1100, height: 720, scale: 2 };

// Names come from page_data.py with an apostrophe before anything that could be run as a formula.
const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
const flag = (value) => (value ? "True" : "False");

function save(href, download) {
  element("a", { href, download }).click();
}

function saveCsv(header, lines, name) {
  const { days } = view.period;
  const rows = days
    ? [[...header, "infectious_days"], ...lines.map((cells) => [...cells, days])]
    : [header, ...lines];
  const address = URL.createObjectURL(
    new Blob(
      rows.map((cells) => `${cells.join(",")}\n`),
      { type: "text/csv" },
    ),
  );
  save(address, name);
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

// Every day of every region, with the columns of rt.csv.
export function saveAll() {
  const regions = view.period.regions.filter((region) => region.day);
  const flags = regions.some((region) => region.provisional) ? ["estimable", "provisional"] : ["estimable"];
  const lines = regions.flatMap((region) =>
    region.day.map((day, i) => [
      quoted(region.csvName),
      toDate(day),
      ...data.statistics.map((key) => region[key][i]),
      ...flags.map((key) => flag(region[key]?.[i])),
    ]),
  );
  saveCsv(["region", "date", ...data.statistics, ...flags], lines, "rt.csv");
}

function unitOf(region, isForecast) {
  if (!data.measure.isCounts) return data.measure.csvUnit;
  return isForecast ? `a ${region.forecast.weekly ? "week" : "day"}` : lengthOfReports([region]);
}

// The chart's regions and days, with R_t, the reports, and the forecasts of both.
export function saveShown() {
  const regions = shownRegions();
  const { csvName } = data.measure;
  const columns = [
    ...data.statistics.map((key) => [key, ({ rt, rtAhead }) => (rt ?? rtAhead)?.[key]]),
    ["estimable", ({ rt, rtAhead }) => flag(rt ? rt.estimable : Number.isFinite(rtAhead?.median))],
    ["provisional", ({ rt }) => flag(rt?.provisional)],
    ["forecast", ({ rt, rtAhead, ahead }) => flag(!rt && (rtAhead || ahead))],
  ];
  if (regions.some((region) => region.reports)) {
    columns.push(
      [quoted(csvName), ({ report }) => report?.value],
      ["set_aside", ({ report }) => report && flag(report.aside)],
    );
  }
  if (regions.some((region) => region.forecast?.cases)) {
    columns.push(
      ...data.quantiles.map((key) => [quoted(`${csvName}_forecast_${key}`), ({ ahead }) => ahead?.[key]]),
    );
  }
  if (regions.some((region) => region.reports)) {
    columns.push(["unit", ({ report, ahead }, region) => (report || ahead) && quoted(unitOf(region, ahead))]);
  }
  const days = shownDays();
  const lines = regions.flatMap((region) =>
    days
      .map((day) => [day, valuesOn(region, day)])
      .filter(([, values]) => Object.values(values).some(Boolean))
      .map(([day, values]) => [
        quoted(region.csvName),
        toDate(day),
        ...columns.map(([, cell]) => cell(values, region)),
      ]),
  );
  saveCsv(["region", "date", ...columns.map(([name]) => name)], lines, "chart.csv");
}

// The picture leaves the page, so it takes the page's title, the date and any warnings with it.
export async function savePicture() {
  const figure = figureOf(PICTURE.width);
  const warnings = shownRegions().flatMap(namedWarnings);
  const lines = [`${document.title} \u2014 ${byId("basis").textContent}`, ...warnings];
  if (figure.isCut) lines.push(byId("cut").textContent);
  figure.layout.title.subtitle = { text: lines.map((line) => plain(shortened(line, 150))).join("<br>") };
  figure.layout.margin.t += 20 * lines.length;
  const height = PICTURE.height + 20 * lines.length;
  save(
    await Plotly.toImage({ data: figure.data, layout: figure.layout }, { ...PICTURE, height }),
    "chart.png",
  );
}
