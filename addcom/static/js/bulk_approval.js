// Says what the ticked claims come to. It adds whole centavos, so nothing is rounded.
"use strict";

function showTicked() {
  const ticked = [...document.querySelectorAll("#together input[data-amount]:checked")];
  const centavos = ticked.reduce((sum, box) => sum + BigInt(box.dataset.amount.replace(".", "")), 0n);
  const pesos = `₱${(centavos / 100n).toLocaleString("en-US")}.${String(centavos % 100n).padStart(2, "0")}`;
  document.getElementById("ticked").textContent = `${ticked.length} ticked, for ${pesos}.`;
}

if (document.getElementById("together")) {
  document.addEventListener("change", showTicked);
  window.addEventListener("pageshow", showTicked);
  showTicked();
}
