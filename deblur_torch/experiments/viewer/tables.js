// A click on a column's heading sorts by it, and a second click reverses the order. Empty cells go last.
"use strict";

const collator = new Intl.Collator(undefined, { numeric: true });

function compareCells(a, b, direction) {
  if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
  const [first, second] = [a.dataset.value, b.dataset.value];
  if (first && second) return direction * (first - second);
  return !first - !second || direction * collator.compare(a.textContent, b.textContent);
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const column = heading.cellIndex;
    const rows = [...body.rows].sort((a, b) => compareCells(a.cells[column], b.cells[column], direction));
    for (const row of rows) body.append(row);
  });
}
