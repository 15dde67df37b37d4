// A claim's page: its folded sections, its document viewer and the parts that load later.
"use strict";

function unfold(element) {
  for (let fold = element?.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

function showAnchor(hash) {
  const target = hash.length > 1 ? document.getElementById(hash.slice(1)) : null;
  unfold(target);
  target?.scrollIntoView();
}

// A wide screen has room for what a phone keeps folded.
if (matchMedia("(min-width: 56.01rem)").matches) {
  document.querySelectorAll("details[data-open-wide]").forEach(unfold);
}
showAnchor(location.hash);
window.addEventListener("hashchange", () => showAnchor(location.hash));
window.addEventListener("beforeprint", () => document.querySelectorAll("details.fold").forEach(unfold));

document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (link?.hash && link.pathname === location.pathname) showAnchor(link.hash);
});

// Any link to a document shows it in the viewer, and the viewer's own links say which one that is.
document.addEventListener("htmx:beforeRequest", (event) => {
  const { target, requestConfig } = event.detail;
  if (target.id !== "viewer") return;
  const byLink = event.target.matches("a");
  if (!byLink && target.dataset.chosen) return event.preventDefault(); // The first document is only a default.
  for (const link of document.querySelectorAll("a[data-document]")) {
    link.setAttribute("aria-current", link.pathname === requestConfig.path);
  }
  if (!byLink) return;
  target.dataset.chosen = "true";
  target.innerHTML = '<p class="hint loading" role="status">Loading…</p>';
  unfold(target);
  target.scrollTop = 0;
  target.scrollIntoView({ block: "nearest" });
});

document.addEventListener("htmx:afterSettle", (event) => {
  if (event.target.querySelector("canvas[data-chart]")) drawCharts();
});

// A part that gets no answer says so, where it would otherwise seem to load for ever.
for (const failure of ["htmx:responseError", "htmx:sendError", "htmx:timeout"]) {
  document.addEventListener(failure, (event) => {
    const status = event.detail.target.querySelector(".loading");
    if (status) status.textContent = "This could not be loaded just now.";
  });
}
