// The chart: R_t above, and the reports below.

import { data, daysOf, runsOf, toDate } from "./data.js";
import { byId } from "./dom.js";
import { dayName, titleOf } from "./formats.js";
import { readingOn } from "./reading.js";
import { heights } from "./scales.js";
import { plain, shortened, tracesOf } from "./traces.js";
import { choose, shownDays, shownRegions, view } from "./view.js";
import { measureLabel } from "./words.js";

const NARROW = 600;
const LETTER = 11; // about the width of a letter of the title, in pixels
const MOST_IN_HOVER = 6; // the line under the chart has room for any number of regions

function notEstimable(region) {
  return runsOf(region.estimable.map((flag) => !flag)).map(([first, stop]) => ({
    type: "rect",
    x0: toDate(region.day[Math.max(first - 1, 0)]),
    x1: toDate(region.day[stop] ?? region.day.at(-1)),
    yref: "y domain",
    y0: 0,
    y1: 1,
    layer: "below",
    fillcolor: "#eee",
    line: { width: 0 },
    label: stop - first > region.day.length / 6 ? { text: "not estimable", textposition: "top center" } : {},
  }));
}

// One unseen point for each day answers the pointer, with that day's values and no others.
function hoverTrace(regions, days, yaxis, top, hasLabel) {
  const lines = (day) =>
    regions.flatMap((region) => {
      const phrases = readingOn(region, day);
      return phrases.length ? [`<b>${plain(shortened(titleOf(region), 40))}</b>`, ...phrases.map(plain)] : [];
    });
  return {
    meta: "hover",
    x: days.map(toDate),
    y: days.map(() => top / 2),
    yaxis,
    customdata: days,
    mode: "lines",
    line: { width: 0 },
    showlegend: false,
    hoverinfo: hasLabel ? "text" : "none",
    hovertext: hasLabel ? days.map((day) => [dayName(day), ...lines(day)].join("<br>")) : "",
  };
}

// The traces and layout of the present view, for a chart so many pixels wide.
export function figureOf(width) {
  const [regions, days] = [shownRegions(), shownDays()];
  const tops = heights(regions, days, view.whole);
  const letters = Math.floor(width / LETTER) - 5;
  const hasReports = regions.some((region) => region.reports);
  const hasLabel = width >= NARROW && regions.length <= MOST_IN_HOVER;
  const countDays = new Set(daysOf(regions.flatMap((region) => [region.reports, region.forecast?.cases])));
  const traces = [
    hoverTrace(regions, days, "y", tops.rt.top, hasLabel),
    ...(hasReports
      ? [
          hoverTrace(
            regions,
            days.filter((day) => countDays.has(day)),
            "y2",
            tops.cases.top,
            hasLabel,
          ),
        ]
      : []),
    ...tracesOf(regions, tops.cases.top, Math.min(letters, 40)),
  ];
  // Half a report's length on either side leaves the first and last bars whole.
  const margin = Math.max(
    1,
    ...regions.map(({ reports }) => (reports?.even && !view.zoom ? Math.ceil(reports.spacing / 2) : 1)),
  );
  const [from, to] = days.length
    ? [days[0], days.at(-1)]
    : (view.zoom ?? [view.period.end ?? 0, view.period.end ?? 0]);
  const axis = { fixedrange: true, automargin: true, gridcolor: "#e8e8e8" };
  const heading = (text, y) => ({
    text: plain(shortened(text, letters + 10)),
    xref: "paper",
    yref: "paper",
    x: 0,
    y,
    xanchor: "left",
    yanchor: "bottom",
    showarrow: false,
  });
  const layout = {
    title: {
      text: plain(shortened(regions.map(titleOf).join("; "), letters)),
      x: 0,
      xref: "paper",
      y: 1,
      yanchor: "top",
      pad: { t: 8 },
    },
    margin: { l: 44, r: 12, t: 56, b: 36 },
    font: { family: "system-ui, sans-serif", size: 13, color: "#1a1a1a" },
    showlegend: true,
    legend: {
      orientation: "h",
      traceorder: "normal",
      x: 0,
      y: 0,
      yref: "container",
      yanchor: "bottom",
      itemclick: false,
      itemdoubleclick: false,
    },
    hovermode: "x",
    hoverdistance: -1,
    hoverlabel: { bgcolor: "#fff", bordercolor: "#767676", font: { color: "#1a1a1a" }, align: "left" },
    // On a touch screen, a drag over the chart should scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: {
      ...axis,
      fixedrange: false,
      anchor: hasReports ? "y2" : "y",
      type: data.dated ? "date" : "linear",
      title: { text: data.dated ? "" : "Day" },
      range: [toDate(from - margin), toDate(to + margin)],
      nticks: width < NARROW ? 4 : 0,
      showspikes: true,
      spikemode: "across",
      spikethickness: 1,
      spikecolor: "#555",
    },
    yaxis: { ...axis, domain: [hasReports ? 0.48 : 0, 1], range: [0, tops.rt.top] },
    annotations: [heading(`Reproduction number${width < NARROW ? "" : ": above 1 is growth"}`, 1)],
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: 1, y1: 1, line: { color: "#000", width: 1 } }],
  };
  if (hasReports) {
    layout.yaxis2 = { ...axis, domain: [0, 0.38], range: [0, tops.cases.top] };
    layout.annotations.push({ ...heading(measureLabel(regions), 0.38), yshift: 4 });
  }
  if (regions.length === 1) layout.shapes.push(...notEstimable(regions[0]));
  return { data: traces, layout, isCut: tops.rt.isCut || tops.cases.isCut };
}

export function drawChart(width = byId("chart").clientWidth) {
  const { data: traces, layout, isCut } = figureOf(width);
  // On a narrow screen each entry of the legend takes a line.
  const entries = traces.filter((one) => one.showlegend).length;
  const size = { width, height: width < NARROW ? 470 + 20 * entries : 520 };
  byId("cut").hidden = !isCut;
  return Plotly.react(
    "chart",
    traces,
    { ...layout, ...size },
    { displayModeBar: false, doubleClick: false, showTips: false },
  );
}

// A drag across the chart chooses its days, and a double click gives them all back.
export function followZoom() {
  const toDay = (edge) => (data.dated ? Date.parse(`${edge.slice(0, 10)}T00:00Z`) / 864e5 : Math.floor(edge));
  byId("chart").on("plotly_relayout", (change) => {
    const edges = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (edges.every((edge) => edge === undefined)) return;
    const [before, last] = byId("chart").layout.xaxis.range.map(toDay);
    choose({ zoom: [Math.min(before + 1, last), last] });
  });
  byId("chart").on("plotly_doubleclick", () => choose({ zoom: null, span: 0 }));
}
