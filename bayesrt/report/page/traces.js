// A region's lines, bands, bars and marks, as Plotly takes them.

import { data, runsOf, toDate } from "./data.js";
import { amount, titleOf } from "./formats.js";
import { colourOf, view } from "./view.js";

const GREY = "#555555";

// Plotly reads a few HTML tags, and its own templates, in any text.
export const plain = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);

export const shortened = (text, most) =>
  [...text].length > most ? `${[...text].slice(0, most - 1).join("")}\u2026` : text;

// No trace answers the pointer, since Plotly would list the nearest values of other days with it.
const trace = (meta, days, y, look) => ({
  meta,
  x: days.map(toDate),
  y,
  mode: "lines",
  hoverinfo: "skip",
  showlegend: false,
  ...look,
});

// Plotly would fill across days without an estimate, so each run of days has its own band.
function bandTraces(table, prefix, yaxis, colour, isAlone) {
  const opacities = isAlone
    ? [
        [95, "2b"],
        [65, "52"],
      ]
    : [[95, "1f"]];
  return opacities.flatMap(([level, opacity]) =>
    runsOf(table.median.map((value) => value !== null)).flatMap((run) => {
      const edge = (key, look) =>
        trace(prefix + key, table.day.slice(...run), table[key].slice(...run), {
          yaxis,
          line: { width: 0 },
          ...look,
        });
      return [
        edge(`lower_${level}`),
        edge(`upper_${level}`, { fill: "tonexty", fillcolor: colour + opacity }),
      ];
    }),
  );
}

function estimateTraces(region, isAlone, nameLength) {
  const color = colourOf(region);
  const dash = view.shown.get(region.name) < data.colours.length ? "solid" : "dash";
  const name = plain(shortened(titleOf(region), nameLength));
  const line = trace("median", region.day, region.median, {
    name,
    showlegend: true,
    line: { color, width: 2, dash },
  });
  const drawn = [...bandTraces(region, "", "y", color, isAlone), line];
  if (!region.provisional?.includes(1)) return drawn;
  const y = region.median.map((value, i) => (region.provisional[i] ? value : null));
  return [...drawn, trace("provisional", region.day, y, { line: { color: "#fff", width: 3, dash: "dot" } })];
}

function forecastTraces(region, kind, yaxis, isAlone) {
  const table = region.forecast?.[kind];
  if (!table) return [];
  const [prefix, color] = [`forecast_${kind}_`, colourOf(region)];
  const look = {
    yaxis,
    mode: table.day.length < 9 ? "lines+markers" : "lines",
    line: { color, width: 2, dash: "dashdot" },
  };
  return [
    ...bandTraces(table, prefix, yaxis, color, isAlone),
    trace(`${prefix}median`, table.day, table.median, look),
  ];
}

function reportTraces(region, isAlone, top) {
  if (!region.reports) return [];
  const { day, value, aside, spacing, even } = region.reports;
  const color = colourOf(region);
  const some = (meta, test, look, heightOf = (i) => value[i]) => {
    const places = day.map((_, i) => i).filter(test);
    return trace(
      meta,
      places.map((i) => day[i]),
      places.map(heightOf),
      { yaxis: "y2", ...look },
    );
  };
  const marks = (symbol) => ({
    mode: "markers",
    cliponaxis: false,
    marker: { symbol, size: 8, color: isAlone ? GREY : color },
  });
  const bars = {
    type: "bar",
    mode: undefined,
    marker: { color },
    width: 0.85 * (even ? spacing : 1) * (data.dated ? 864e5 : 1),
  };
  const lines = {
    mode: data.measure.isCounts ? "lines" : "lines+markers",
    line: { color, width: 1 },
    marker: { size: 4 },
  };
  const isOff = (i) => value[i] > top;
  const labels = {
    mode: "markers+text",
    text: value.filter((_, i) => isOff(i)).map(amount),
    textposition: "bottom center",
  };
  return [
    some("cases", (i) => !aside[i], isAlone && data.measure.isCounts ? bars : lines),
    some(
      "aside",
      (i) => aside[i] && !isOff(i),
      marks("x"),
      (i) => Math.max(value[i], 0),
    ),
    some("off_scale", isOff, { ...marks("triangle-up"), ...labels }, () => top),
    trace(
      "unknown",
      region.gaps.day,
      region.gaps.day.map(() => 0),
      { yaxis: "y2", ...marks("x") },
    ),
  ].filter(({ x }) => x.length);
}

// The entries of the legend that explain the kinds of line and mark that have been drawn.
function keyTraces(drawn, isAlone) {
  const swatch = (opacity) => ({
    mode: "markers",
    marker: { symbol: "square", size: 14, color: GREY + opacity },
  });
  const keys = [
    [/^upper_65/, "Likely range (65%)", swatch("70")],
    [/^upper_95/, "Plausible range (95%)", swatch(isAlone ? "2b" : "1f")],
    [/^provisional/, "Provisional", { line: { color: GREY, dash: "dot" } }],
    [/^forecast/, "Forecast", { line: { color: GREY, dash: "dashdot" } }],
    [
      /^(aside|unknown)/,
      "Set aside or missing",
      { mode: "markers", marker: { symbol: "x", size: 8, color: GREY } },
    ],
    [
      /^off_scale/,
      "Off the scale",
      { mode: "markers", marker: { symbol: "triangle-up", size: 8, color: GREY } },
    ],
  ];
  return keys
    .filter(([kind]) => drawn.some(({ meta }) => kind.test(meta)))
    .map(([, name, look]) => trace("key", [], [null], { x: [null], name, showlegend: true, ...look }));
}

export function tracesOf(regions, top, nameLength) {
  const isAlone = regions.length === 1;
  const drawn = regions.flatMap((region) => [
    ...estimateTraces(region, isAlone, nameLength),
    ...forecastTraces(region, "rt", "y", isAlone),
    ...reportTraces(region, isAlone, top),
    ...forecastTraces(region, "cases", "y2", isAlone),
  ]);
  return [...drawn, ...keyTraces(drawn, isAlone)];
}
