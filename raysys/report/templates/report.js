const tabs = [...document.querySelectorAll("nav button")];
function show(chosen) {
  for (const tab of tabs) {
    tab.setAttribute("aria-current", tab === chosen);
    document.getElementById(tab.dataset.page).hidden = tab !== chosen;
  }
}
tabs.forEach((tab) => tab.addEventListener("click", () => show(tab)));
show(tabs[0]);

function valueOf(cell) {
  const number = parseFloat(cell.textContent.replace("−", "-").replaceAll(",", ""));
  return Number.isNaN(number) ? -Number.MAX_VALUE : number;
}

for (const table of document.querySelectorAll("table.routes")) {
  const page = table.closest(".page");
  const rows = [...table.tBodies[0].rows];
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const text = heading.classList.contains("text");
    const sorted = heading.getAttribute("aria-sort");
    const ascending = sorted ? sorted === "descending" : text;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    rows.sort(({ cells: a }, { cells: b }) => (ascending ? 1 : -1) * (text
      ? a[column].textContent.localeCompare(b[column].textContent)
      : valueOf(a[column]) - valueOf(b[column])));
    table.tBodies[0].append(...rows);
  }));

  const search = page.querySelector("input");
  const filter = () => {
    const words = search.value.toLowerCase().replaceAll("-", "–").split(/\s+/);
    for (const row of rows) {
      const text = `${row.cells[0].textContent} ${row.lastElementChild.textContent}`;
      row.hidden = !words.every((word) => text.toLowerCase().replaceAll("-", "–").includes(word));
    }
    page.querySelector(".count").textContent =
      `${rows.filter((row) => !row.hidden).length} of ${rows.length} routes. Click a heading to sort.`;
  };
  search.addEventListener("input", filter);
  filter();
}
