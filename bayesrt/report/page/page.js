"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const STATUS = { ok: "ok", unconverged: "NOT CON\u00adVERGED", unknown: "not recorded" };
const state = {
  period: data.periods.find((period) => period.days === 7) ?? data.periods[0],
  shown: new Map(), // from a region's name to its place in the palette, which it keeps
  sort: { key: "name", sign: 1 },
};

// Users' text only ever enters the page through text nodes.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const title = (region) => region.name || "All cases";
const latest = (region, key) => region[key]?.at(-1) ?? null;
const fixed = (value) => (value === null ? "" : value.toFixed(2));
const band = (region, i = -1) => `${fixed(region.lower_95.at(i))} to ${fixed(region.upper_95.at(i))}`;
const toDate = (day) => (data.dated ? new Date(day * 864e5).toISOString().slice(0, 10) : day);
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const colourOf = (region) => data.colours[state.shown.get(region.name) % data.colours.length];
const shownRegions = () => state.period.regions.filter((r) => r.day && state.shown.has(r.name));

const dayName = (day) => `${data.dated ? "" : "day "}${toDate(day)}`;

function lastDay(region) {
  const day = dayName(latest(region, "day"));
  return latest(region, "provisional") && latest(region, "estimable") ? `${day}, provisional` : day;
}

function lastEstimate(region) {
  const i = region.estimable.lastIndexOf(1);
  if (i < 0) return "No day has an estimate.";
  return `The last date with an estimate is ${dayName(region.day[i])}: ${fixed(region.median[i])} (${band(region, i)}).`;
}

// The first place and the place after the last, of each run of true values.
function runsOf(flags) {
  const runs = [];
  flags.forEach((flag, i) => {
    if (flag && !flags[i - 1]) runs.push([i, i]);
    if (flag) runs.at(-1)[1] = i + 1;
  });
  return runs;
}

function chance(region) {
  const share = latest(region, "prob_above_1");
  return share > 0.99 ? ">99%" : share < 0.01 ? "<1%" : `${Math.round(100 * share)}%`;
}

// The table

function verdict(region) {
  const status = STATUS[region.status] ?? region.status;
  if (!region.misfit) return status;
  return status === "ok" ? "DOES NOT FIT" : `${status}, DOES NOT FIT`;
}

function row(region) {
  const fit = element("td", { className: verdict(region) === "ok" ? "" : "warning" }, verdict(region));
  if (!region.day) {
    const name = element("th", { scope: "row" }, title(region));
    const why = element("td", { colSpan: 3 }, element("small", {}, region.reason));
    return element("tr", {}, element("td", {}), name, why, fit);
  }
  const tick = element("input", { type: "checkbox", onchange: () => toggle(region.name) });
  tick.setAttribute("aria-label", `Overlay ${title(region)}`);
  const name = element("button", { type: "button", onclick: () => showOnly(region.name) }, title(region));
  const numbers = [fixed(latest(region, "median")), band(region).replace(" to ", "\u2013"), chance(region)];
  const cells = latest(region, "estimable")
    ? numbers.map((text) => element("td", { className: "number" }, text))
    : [element("td", { colSpan: 3 }, "not estimable", element("small", {}, lastEstimate(region)))];
  return element(
    "tr",
    {},
    element("td", {}, tick),
    element("th", { scope: "row" }, name, element("small", {}, lastDay(region))),
    ...cells,
    fit,
  );
}

function inOrder(first, second) {
  const { key, sign } = state.sort;
  if (key === "name" || key === "status") {
    const text = (region) => (key === "name" ? region.name : verdict(region));
    return sign * text(first).localeCompare(text(second), undefined, { numeric: true });
  }
  const lacking = (region) => !region.day + !latest(region, "estimable");
  return lacking(first) - lacking(second) || sign * (latest(first, key) - latest(second, key));
}

function drawTable() {
  const wanted = folded(byId("search").value.trim());
  const found = state.period.regions.filter((region) => folded(title(region)).includes(wanted));
  byId("rows").replaceChildren(...found.sort(inOrder).map((region) => (region.row ??= row(region))));
  document.querySelector(".scroll").scrollTop = 0;
  byId("count").textContent = `${found.length} of ${state.period.regions.length} regions.`;
  for (const header of document.querySelectorAll("th[data-key]")) {
    const order = state.sort.sign > 0 ? "ascending" : "descending";
    header.setAttribute("aria-sort", header.dataset.key === state.sort.key ? order : "none");
  }
  drawTicks();
}

function drawTicks() {
  for (const region of state.period.regions) {
    if (region.day && region.row) region.row.querySelector("input").checked = state.shown.has(region.name);
  }
}

// The chart

function traces(region, alone) {
  const x = region.day.map(toDate);
  const color = colourOf(region);
  // Plotly reads a few HTML tags, and its own templates, in names.
  const name = title(region).replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const line = { x, name, mode: "lines", hoverinfo: "skip" };
  // Plotly would fill across days without an estimate, so each run of days has its own band.
  const between = (table, look, level, opacity) =>
    runsOf(table.median.map((value) => value !== null)).flatMap((run) => {
      const edge = (key) => ({ ...look, meta: `${look.meta ?? ""}${key}`, x: look.x.slice(...run), y: table[key].slice(...run), line: { width: 0 } });
      return [edge(`lower_${level}`), { ...edge(`upper_${level}`), fill: "tonexty", fillcolor: color + opacity }];
    });
  const bands = (table, look) => [...between(table, look, 95, alone ? "2b" : "1f"), ...(alone ? between(table, look, 65, "52") : [])];
  const ahead = (kind, yaxis, format, unit) => {
    const table = region.forecast?.[kind];
    if (!table) return [];
    const look = { ...line, x: table.day.map(toDate), yaxis, meta: `forecast_${kind}_` };
    const median = {
      ...look,
      meta: `${look.meta}median`,
      y: table.median,
      mode: table.day.length < 6 ? "lines+markers" : "lines",
      line: { color, width: 2, dash: "dashdot" },
      hoverinfo: "all",
      customdata: table.day.map((_, i) => [table.lower_95[i], table.upper_95[i]]),
      hovertemplate: `forecast %{y:${format}}${unit} (%{customdata[0]:${format}} to %{customdata[1]:${format}})`,
    };
    return [...bands(table, look), median];
  };
  const mean = {
    ...line,
    meta: "mean",
    y: region.mean,
    line: { color, width: 2, dash: state.shown.get(region.name) < data.colours.length ? "solid" : "dash" },
    hoverinfo: "all",
    customdata: x.map((_, i) => [region.lower_95[i], region.upper_95[i]]),
    hovertemplate: "%{y:.2f} (%{customdata[0]:.2f} to %{customdata[1]:.2f})",
  };
  const drawn = [...bands(region, line), mean, ...ahead("rt", "y", ".2f", "")];
  if (latest(region, "provisional")) {
    const y = region.mean.map((value, i) => (region.provisional[i] ? value : null));
    drawn.push({ ...line, y, line: { color: "#fff", width: 3, dash: "dot" } });
  }
  if (region.cases) {
    const cases = { x, name, y: region.cases, meta: "cases", yaxis: "y2", hovertemplate: "%{y:,} cases" };
    const look = alone ? { type: "bar", marker: { color } } : { mode: "lines", line: { color, width: 1 }, connectgaps: true };
    const unused = { x: region.masked.map((i) => x[i]), y: region.masked.map(() => 0), yaxis: "y2" };
    drawn.push({ ...cases, ...look });
    drawn.push({ ...line, ...unused, mode: "markers", marker: { symbol: "x", size: 6, color: "#555" } });
  }
  return [...drawn, ...ahead("cases", "y2", ",.0f", region.forecast?.weekly ? " cases in the week" : " cases")];
}

function ranges(regions) {
  const span = Number(byId("span").value);
  const forecast = regions.some((region) => region.forecast);
  if (!(span || forecast) || !regions.length) return [{ autorange: true }, {}, {}];
  const last = Math.max(...regions.map((region) => latest(region, "day")));
  const end = Math.max(last, ...regions.map((region) => region.forecast?.rt.day.at(-1) ?? last));
  // The outer band of forecast cases could flatten all the rest, so it may run off the top.
  const top = (key, kind, limit) => {
    const past = regions.flatMap((region) => (region[key] ?? []).filter((_, i) => !span || region.day[i] >= last - span));
    const coming = regions.flatMap((region) => region.forecast?.[kind]?.[limit] ?? []);
    return { range: [0, 1.08 * [...past, ...coming].reduce((a, b) => Math.max(a, b), 1)] };
  };
  const days = span ? { range: [toDate(last - span), toDate(end + 1)] } : { autorange: true };
  return [days, top("upper_95", "rt", "upper_95"), top("cases", "cases", "upper_65")];
}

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

function drawChart() {
  const regions = shownRegions();
  const [days, rt, cases] = ranges(regions);
  const axis = { rangemode: "tozero", fixedrange: true, automargin: true, gridcolor: "#eee" };
  const layout = {
    margin: { l: 48, r: 8, t: 28, b: 36 },
    font: { family: "system-ui, sans-serif", size: 13 },
    showlegend: false,
    hovermode: "x unified",
    hoversubplots: "axis",
    // On a touch screen, a drag over the chart should scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    bargap: 0.1,
    xaxis: { anchor: "y2", type: data.dated ? "date" : "linear", automargin: true, gridcolor: "#eee", ...days },
    yaxis: { ...axis, domain: [0.34, 1], title: { text: "R<sub>t</sub>" }, ...rt },
    yaxis2: { ...axis, domain: [0, 0.27], title: { text: "New cases" }, ...cases },
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: 1, y1: 1, line: { color: "#000", width: 1 } }],
  };
  if (regions.length === 1) layout.shapes.push(...notEstimable(regions[0]));
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "autoScale2d"]] };
  Plotly.react("chart", regions.flatMap((region) => traces(region, regions.length === 1)), layout, config);
  describe(regions);
  drawTicks();
}

function nextWeek(weeks) {
  const [median, lower, upper] = ["median", "lower_95", "upper_95"].map((key) =>
    weeks[key][0].toLocaleString("en", { maximumFractionDigits: weeks[key][0] < 10 ? 1 : 0 }),
  );
  return `Forecast for the week to ${dayName(weeks.day[0])}: ${median} cases (${lower} to ${upper}). `;
}

function describe(regions) {
  const lines = regions.map((region) => {
    const text = latest(region, "estimable")
      ? `: ${fixed(latest(region, "median"))} (${band(region)}) on ${lastDay(region)}. `
      : `: not estimable on ${lastDay(region)}, as too few people are infectious to tell. ${lastEstimate(region)} `;
    const item = element("li", {}, element("strong", {}, title(region)), text);
    item.style.borderColor = colourOf(region);
    if (region.forecast?.weeks) item.append(nextWeek(region.forecast.weeks));
    if (region.forecast && !latest(region, "estimable")) item.append(`${data.fewCases} `);
    if (region.status === "unconverged") {
      item.append(element("span", { className: "warning" }, `NOT CONVERGED: ${region.reason}. `));
    }
    if (region.misfit) {
      item.append(element("span", { className: "warning" }, `DOES NOT FIT THE DATA: ${region.misfit}`));
    }
    return item;
  });
  byId("shown").replaceChildren(...(lines.length ? lines : [element("li", {}, "No region with estimates is chosen.")]));
  const notes = regions.filter((region) => region.notes);
  byId("region-notes").replaceChildren(...notes.map((region) => element("li", {}, `${title(region)}: ${region.notes}`)));
  byId("notes").hidden = !notes.length && !byId("file-notes").children.length;
  byId("download-shown").disabled = !regions.length;
}

function toggle(name) {
  if (!state.shown.delete(name)) {
    const taken = new Set(state.shown.values());
    let place = 0;
    while (taken.has(place)) place += 1;
    state.shown.set(name, place);
  }
  drawChart();
}

function showOnly(name) {
  state.shown.clear();
  toggle(name);
  if (matchMedia("(max-width: 900px)").matches) byId("chart-section").scrollIntoView();
}

// The download, with the columns of rt.csv

function download(regions) {
  const days = state.period.days;
  const flagged = regions.some((region) => region.provisional);
  const header = ["region", "date", ...data.statistics, "estimable"];
  const lines = [[...header, ...(flagged ? ["provisional"] : []), ...(days ? ["infectious_days"] : [])]];
  for (const region of regions) {
    const name = `"${region.csvName.replaceAll('"', '""')}"`;
    region.day?.forEach((day, i) => {
      const cells = [name, toDate(day), ...data.statistics.map((key) => region[key][i])];
      cells.push(region.estimable[i] ? "True" : "False");
      if (flagged) cells.push(region.provisional?.[i] ? "True" : "False");
      lines.push(days ? [...cells, days] : cells);
    });
  }
  const file = new Blob(lines.map((cells) => `${cells.join(",")}\n`), { type: "text/csv" });
  const link = element("a", { href: URL.createObjectURL(file), download: "rt.csv" });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// The controls

function drawAll() {
  byId("assumption").textContent = state.period.assumption;
  drawTable();
  drawChart();
}

for (const period of data.periods) {
  byId("period").append(element("option", { selected: period === state.period }, `${period.days} days`));
}
byId("period-label").hidden = data.periods.length < 2;
byId("period").onchange = (event) => {
  state.period = data.periods[event.target.selectedIndex];
  drawAll();
};
byId("span").onchange = drawChart;
byId("search").oninput = drawTable;
byId("download-shown").onclick = () => download(shownRegions());
byId("download-all").onclick = () => download(state.period.regions);
for (const header of document.querySelectorAll("th[data-key]")) {
  header.firstElementChild.onclick = () => {
    const key = header.dataset.key;
    state.sort = { key, sign: key === state.sort.key ? -state.sort.sign : key === "name" ? 1 : -1 };
    drawTable();
  };
}
const recent = (region) => (region.cases ?? []).slice(-14).reduce((sum, count) => sum + count, 0);
const [busiest] = state.period.regions.filter((region) => region.day).sort((a, b) => recent(b) - recent(a));
if (busiest) state.shown.set(busiest.name, 0);
drawAll();
