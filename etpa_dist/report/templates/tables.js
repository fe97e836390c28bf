// A click on a heading sorts its table. Numbers come before text, which sorts "A2" before "A10".
const collator = new Intl.Collator("en", { numeric: true });

function compareCells(a, b, direction) {
  const [first, second] = [a.dataset.value, b.dataset.value];
  if (first && second) return direction * (first - second);
  return !first - !second || direction * collator.compare(a.textContent, b.textContent);
}

for (const heading of document.querySelectorAll("th")) {
  heading.firstElementChild.onclick = () => {
    const direction = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = direction > 0 ? "ascending" : "descending";
    const [body, column] = [heading.closest("table").tBodies[0], heading.cellIndex];
    body.append(...[...body.rows].sort((a, b) => compareCells(a.cells[column], b.cells[column], direction)));
  };
}
