// Draws each {% chart %}. A dataset's `tone` names a colour of the theme, such as "bad" or "series-2".
"use strict";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false });
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.plugins.legend.position = "bottom";
Chart.defaults.datasets.bar.maxBarThickness = 48;

function drawCharts() {
  Object.assign(Chart.defaults, { color: colour("muted"), borderColor: colour("line") });
  for (const canvas of document.querySelectorAll("canvas[data-chart]")) {
    const spec = JSON.parse(document.getElementById(canvas.dataset.chart).textContent);
    spec.data.datasets.forEach((dataset, index) => {
      dataset.borderColor = dataset.backgroundColor = colour(dataset.tone ?? `series-${(index % 5) + 1}`);
    });
    Chart.getChart(canvas)?.destroy();
    new Chart(canvas, spec);
  }
}

drawCharts();
// A canvas keeps its pixels, so it is drawn again when the colours or the paper change.
for (const medium of ["(prefers-color-scheme: dark)", "print"]) {
  matchMedia(medium).addEventListener("change", drawCharts);
}
