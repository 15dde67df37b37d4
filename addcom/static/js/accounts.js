// Keeps what was typed into a form until the server has answered it, and copies secrets.
// A draft lives in this tab alone, under its user's number, and never holds a password or a code.
"use strict";

(() => {
  const user = document.body.dataset.user;
  const page = location.pathname + location.search;
  const SENT = "draft:sent";
  const keyOf = (form) => {
    const action = form.getAttribute("action");
    const alike = [...document.forms].filter((other) => other.getAttribute("action") === action);
    return `draft:${JSON.stringify([user, page, action, alike.indexOf(form)])}`;
  };
  const isTicked = (field) => ["checkbox", "radio"].includes(field.type);
  const nameOf = (field) => (isTicked(field) ? `${field.name}=${field.value}` : field.name);
  const valueOf = (field) => (isTicked(field) ? field.checked : field.value);
  const typedFields = (form) =>
    [...form.elements].filter(
      (field) =>
        field.name &&
        field.matches("input, textarea, select:not([multiple])") &&
        !field.matches("[type=password], [type=hidden], [type=file], [autocomplete=one-time-code]"),
    );

  function keep(form) {
    const values = Object.fromEntries(typedFields(form).map((field) => [nameOf(field), valueOf(field)]));
    sessionStorage.setItem(keyOf(form), JSON.stringify(values));
  }

  // The draft has served if this page is the server's answer to it, and no error or sign-in page.
  function settle(event) {
    const sent = JSON.parse(sessionStorage.getItem(SENT));
    const arrived = !event.persisted && performance.getEntriesByType("navigation")[0]?.type === "navigate";
    const failed = !user || document.querySelector("[data-back], [data-keep-drafts]");
    if (sent && arrived && !failed && document.referrer === sent.from) sessionStorage.removeItem(sent.key);
    sessionStorage.removeItem(SENT);
    return failed;
  }

  function restore(form) {
    const values = JSON.parse(sessionStorage.getItem(keyOf(form))) ?? {};
    sessionStorage.removeItem(keyOf(form));
    const lost = typedFields(form).filter((f) => nameOf(f) in values && values[nameOf(f)] !== valueOf(f));
    for (const field of lost) {
      field[isTicked(field) ? "checked" : "value"] = values[nameOf(field)];
      field.dispatchEvent(new Event("input", { bubbles: true }));
      field.closest("details")?.setAttribute("open", "");
    }
    if (!lost.length) return;
    const note = Object.assign(document.createElement("p"), { className: "callout warning", role: "status" });
    note.textContent = "What you typed is put back, but it is not saved yet.";
    if (form.querySelector("[type=file]")) note.textContent += " Choose the files again.";
    form.prepend(note);
  }

  // Sending one form reloads the page, so the others that were typed in are kept with it.
  const touched = new Set();
  document.addEventListener("input", ({ target }) => target.form?.method === "post" && touched.add(target.form));
  document.addEventListener("submit", ({ target: form }) => {
    if (form.matches(".who")) return sessionStorage.clear(); // Signing out.
    if (!user || form.method !== "post") return;
    [...touched, form].forEach(keep);
    sessionStorage.setItem(SENT, JSON.stringify({ key: keyOf(form), from: location.origin + page }));
  });
  window.addEventListener("pageshow", (event) => {
    if (!settle(event)) [...document.forms].filter((form) => form.method === "post").forEach(restore);
  });

  document.addEventListener("click", async ({ target }) => {
    if (target.matches("[data-reopen]")) location.replace(document.referrer.startsWith(`${location.origin}/`) ? document.referrer : "/");
    if (!target.matches("[data-copy]")) return;
    const field = document.getElementById(target.dataset.copy);
    field.select();
    if (!navigator.clipboard) return; // Without TLS, the text is only selected.
    await navigator.clipboard.writeText(field.value);
    target.textContent = "Copied";
  });
})();
