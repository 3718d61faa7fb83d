"use strict";

const table = document.querySelector("#ranking table");
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

// A cell with no figure goes last either way, and ties keep the order of risk.
function sortBy(heading, rankedRows) {
  const turned = { ascending: "descending", descending: "ascending" };
  const order = turned[heading.getAttribute("aria-sort")] ?? heading.dataset.first;
  const sign = order === "ascending" ? 1 : -1;
  const keyed = rankedRows.map((row) => ({ row, key: row.cells[heading.cellIndex].dataset.key }));
  keyed.sort((a, b) => {
    if (a.key === undefined) return sign * byName(a.row.dataset.bank, b.row.dataset.bank);
    if (!a.key || !b.key) return !a.key - !b.key;
    return sign * (a.key - b.key);
  });
  table.tBodies[0].append(...keyed.map(({ row }) => row));
  table.querySelector("[aria-sort]").removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", order);
  table.parentElement.scrollTop = 0;
}

function find(input) {
  const wanted = input.value.trim().toLowerCase();
  for (const item of document.querySelectorAll("[data-bank]")) {
    item.classList.toggle("unwanted", !item.dataset.bank.toLowerCase().includes(wanted));
  }
  const found = table.querySelectorAll("tbody tr:not(.unwanted)").length;
  input.nextElementSibling.value = wanted ? `${found} of ${table.tBodies[0].rows.length}` : "";
  document.querySelector("#history details")?.toggleAttribute("open", Boolean(wanted));
}

if (table) {
  const rankedRows = [...table.tBodies[0].rows];
  for (const heading of table.tHead.rows[0].cells) {
    heading.addEventListener("click", () => sortBy(heading, rankedRows));
  }
  const input = document.getElementById("find");
  input.parentElement.hidden = false;
  input.addEventListener("input", () => find(input));
}

// Not every browser unfolds the way to a link's target.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#history-']");
  if (link) document.querySelector(link.hash).closest("details")?.setAttribute("open", "");
});
