"use strict";
(() => {
  const tip = document.getElementById("tip");
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];

  // Lights up one row in every plot and table, and shows its measures.
  function light(target) {
    all(".lit").forEach((element) => element.classList.remove("lit"));
    const source = target?.closest?.("[data-row]");
    tip.hidden = !source;
    if (!source) return;
    const same = all(`[data-row="${source.dataset.row}"]`);
    same.forEach((element) => element.classList.add("lit"));
    tip.textContent = same.find((element) => element.dataset.summary)?.dataset.summary ?? `Row ${source.dataset.row}`;
    const box = source.getBoundingClientRect();
    const room = document.documentElement.clientWidth - tip.offsetWidth - 8;
    const below = box.bottom + tip.offsetHeight + 16 < innerHeight;
    tip.style.left = `${Math.max(8, Math.min(box.left, room))}px`;
    tip.style.top = `${below ? box.bottom + 8 : box.top - tip.offsetHeight - 8}px`;
  }
  for (const type of ["pointerover", "focusin"]) addEventListener(type, (event) => light(event.target));
  addEventListener("focusout", () => light(null));
  addEventListener("keydown", (event) => event.key === "Escape" && light(null));

  function sortBy(head) {
    const table = head.closest("table");
    const descending = head.getAttribute("aria-sort") === "ascending";
    all("th", table).forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", descending ? "descending" : "ascending");
    const numeric = head.classList.contains("num");
    const rows = all("tbody tr", table).sort((first, second) => {
      const [a, b] = [first, second].map((row) => row.cells[head.cellIndex]);
      // Undefined values stay last in either direction.
      const undefinedLast = numeric && !("value" in a.dataset) - !("value" in b.dataset);
      const order = numeric ? a.dataset.value - b.dataset.value : a.textContent.localeCompare(b.textContent);
      return undefinedLast || (descending ? -order : order) || 0;
    });
    table.tBodies[0].append(...rows);
  }
  for (const head of all("table.sortable th")) {
    const button = document.createElement("button");
    button.append(...head.childNodes);
    head.append(button);
    head.addEventListener("click", () => sortBy(head));
  }
  all(".scripted").forEach((element) => (element.hidden = false));
})();
