// Draws each {% chart %}. A dataset's `tone` names a colour of the theme, such as "bad" or "series-2".
"use strict";

const theme = getComputedStyle(document.documentElement);
const colour = (name) => theme.getPropertyValue(`--${name}`).trim();

Object.assign(Chart.defaults, {
  color: colour("muted"),
  borderColor: colour("line"),
  animation: false,
  maintainAspectRatio: false,
});
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.plugins.legend.position = "bottom";
Chart.defaults.datasets.bar.maxBarThickness = 48;

for (const canvas of document.querySelectorAll("canvas[data-chart]")) {
  const spec = JSON.parse(document.getElementById(canvas.dataset.chart).textContent);
  spec.data.datasets.forEach((dataset, index) => {
    dataset.borderColor = dataset.backgroundColor = colour(dataset.tone ?? `series-${(index % 5) + 1}`);
  });
  new Chart(canvas, spec);
}
