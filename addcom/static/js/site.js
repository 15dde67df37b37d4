// Small aids on every page. Each page also works without them.
"use strict";

document.addEventListener("click", (event) => {
  if (event.target.closest("[data-back]")) history.back();
  event.target.closest("[data-dismiss]")?.parentElement.remove();
  const menu = event.target.closest(".menu-button");
  if (menu) menu.setAttribute("aria-expanded", document.body.classList.toggle("menu-open"));
});

// A double click sends a form once.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.defaultPrevented) return;
  if (form.hasAttribute("aria-busy")) return event.preventDefault();
  form.setAttribute("aria-busy", "true");
});
window.addEventListener("pageshow", () => {
  document.querySelectorAll("form[aria-busy]").forEach((form) => form.removeAttribute("aria-busy"));
});

// A file input with the class "drop" takes dropped files; with data-send, it sends them at once.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    const input = event.target.closest?.("input.drop");
    if (!input) return;
    event.preventDefault();
    input.classList.toggle("over", type === "dragover");
    if (type === "drop") {
      input.files = event.dataTransfer.files;
      input.dispatchEvent(new Event("change", { bubbles: true }));
    }
  });
}
document.addEventListener("change", (event) => {
  if (event.target.matches("[data-send]") && event.target.files.length) event.target.form.requestSubmit();
});

// When polled work is done, show its result, unless the user has started on something meanwhile.
let busy = false;
for (const type of ["input", "submit"]) document.addEventListener(type, () => (busy = true));
document.addEventListener("htmx:load", (event) => {
  if (!event.target.matches("[data-reload]") || busy) return;
  sessionStorage.setItem("messages", messages.innerHTML);
  location.reload();
});

// Messages outlast that reload, and a refused form shows its first error.
const messages = document.getElementById("messages");
messages.insertAdjacentHTML("afterbegin", sessionStorage.getItem("messages") ?? "");
sessionStorage.removeItem("messages");
window.addEventListener("load", () => document.querySelector("form [role=alert]")?.scrollIntoView({ block: "center" }));
