// Rows that are pasted into a cost statement become its rows at once.
"use strict";

document.addEventListener("input", (event) => {
  if (event.target.matches("[data-paste]") && event.inputType === "insertFromPaste") event.target.form.requestSubmit();
});
