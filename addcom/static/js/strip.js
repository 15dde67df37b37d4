// Picks a span on the day strip, by dragging, by two clicks or by keyboard, and fills in the form.
"use strict";

const cells = [...document.querySelectorAll(".strip .cell")];
const byTime = document.getElementById("by-time");
let anchor = null; // The first end of a span whose second end is still to be picked.
let pressed = null;

function show(one, other) {
  const [first, last] = [Math.min(one, other), Math.max(one, other)];
  cells.forEach((cell, index) => cell.setAttribute("aria-pressed", index >= first && index <= last));
  const [start, end] = [cells[first].dataset.end, cells[last].dataset.end];
  document.getElementById("strip-picked").textContent =
    `Picked ${last - first + 1}: the intervals ending ${start.slice(11)} to ${end.slice(11)}.`;
  if (!byTime) return;
  byTime.elements.first.value = start;
  byTime.elements.last.value = end;
  const entitled = cells.slice(first, last + 1).find((cell) => cell.dataset.condition);
  if (entitled) byTime.elements.condition.value = entitled.dataset.condition;
}

function focusOn(index) {
  if (!cells[index]) return;
  cells.forEach((cell, at) => (cell.tabIndex = at === index ? 0 : -1));
  cells[index].focus();
}

cells.forEach((cell, index) => {
  cell.addEventListener("click", () => {
    show(anchor ?? index, index);
    anchor = anchor === null ? index : null;
    focusOn(index);
  });
  cell.addEventListener("mousedown", () => (pressed = index));
  cell.addEventListener("mouseenter", (event) => {
    if (pressed === null || !event.buttons) return;
    anchor = null;
    show(pressed, index);
  });
  cell.addEventListener("keydown", (event) => {
    const to = { ArrowLeft: index - 1, ArrowRight: index + 1, ArrowUp: index - 12, ArrowDown: index + 12, Home: 0, End: 287 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    focusOn(to);
  });
});
document.addEventListener("mouseup", () => (pressed = null));
if (cells.length) (cells.find((cell) => cell.dataset.condition) ?? cells[0]).tabIndex = 0;
