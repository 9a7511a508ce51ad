// The page as it is printed: with its explanations open, and a chart as wide as the paper.

import { drawChart } from "./chart.js";
import { byId } from "./dom.js";

const PAPER_WIDTH = 680; // in pixels, which fits within the margins of A4 and Letter

export function followPrinting() {
  const folds = [byId("reading-guide"), byId("method")];
  let wereOpen = [];
  addEventListener("beforeprint", () => {
    wereOpen = folds.filter((fold) => fold.open);
    for (const fold of folds) fold.open = true;
    drawChart(PAPER_WIDTH);
  });
  addEventListener("afterprint", () => {
    for (const fold of folds) fold.open = wereOpen.includes(fold);
    requestAnimationFrame(() => drawChart()); // once Firefox has laid the page out for the screen again
  });
}
