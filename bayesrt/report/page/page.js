// Ties the controls to the view, and the view to what is drawn.

import { drawChart, followZoom } from "./chart.js";
import { followCursor, resetCursor } from "./cursor.js";
import { data } from "./data.js";
import { describeShown } from "./description.js";
import { byId, element } from "./dom.js";
import { saveAll, savePicture, saveShown } from "./downloads.js";
import { followPrinting } from "./paper.js";
import { drawFilter, drawSummary } from "./summary.js";
import { buildTable, drawTable, drawTicks } from "./table.js";
import { choose, readAddress, shownRegions, view, watch } from "./view.js";

function drawControls() {
  byId("period").selectedIndex = data.periods.indexOf(view.period);
  byId("zoomed").hidden = !view.zoom;
  byId("span").value = view.zoom ? "zoom" : view.span;
  byId("whole").checked = view.whole;
  if (byId("search").value !== view.search) byId("search").value = view.search;
  byId("assumption").textContent = view.period.assumption;
  byId("download-shown").disabled = byId("download-picture").disabled = !shownRegions().length;
}

byId("period").append(...data.periods.map(({ days }) => element("option", {}, `${days} days`)));
byId("period-label").hidden = data.periods.length < 2;
byId("period").onchange = ({ target }) => choose({ period: data.periods[target.selectedIndex] });
byId("span").onchange = ({ target }) =>
  target.value === "zoom" || choose({ span: Number(target.value), zoom: null });
byId("whole").onchange = ({ target }) => choose({ whole: target.checked });
byId("search").oninput = ({ target }) => choose({ search: target.value });
byId("show-all").onclick = () => {
  choose({ filter: "", search: "" });
  byId("search").focus();
};
byId("download-shown").onclick = saveShown;
byId("download-all").onclick = saveAll;
byId("download-picture").onclick = savePicture;

// The address holds the view, so links within the page must leave it as it is.
for (const link of document.querySelectorAll("a[href^='#']")) {
  link.onclick = (event) => {
    event.preventDefault();
    const target = byId(link.hash.slice(1));
    if (target.tagName === "DETAILS") target.open = true;
    (target.querySelector("summary") ?? target).focus();
  };
}

const CHART_CHOICES = ["period", "shown", "span", "zoom", "whole"];
watch(["period"], drawSummary);
watch(["period"], buildTable);
watch(["period", "filter"], drawFilter);
watch(["period", "filter", "search", "sort"], drawTable);
watch(["period", "shown"], drawTicks);
watch(["period", "shown"], describeShown);
watch([...CHART_CHOICES, "search"], drawControls);
watch(CHART_CHOICES, drawChart);
watch(CHART_CHOICES, resetCursor);
readAddress();
followZoom();
followCursor();
followPrinting();

addEventListener("hashchange", readAddress);
// After Back, a browser may put its own memory of the controls in place of ours.
addEventListener("pageshow", drawControls);
new ResizeObserver(() => {
  const { clientWidth, layout } = byId("chart");
  if (clientWidth !== layout.width && !matchMedia("print").matches) requestAnimationFrame(() => drawChart());
}).observe(byId("chart"));
