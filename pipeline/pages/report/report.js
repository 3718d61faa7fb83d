"use strict";

const table = document.querySelector("#ranking table");
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const FIRST_FIGURE = 2; // after the rank and the bank

// A bank is a label, a sort key for each column, and a way to get its row.
function banksOfRows(rows) {
  return rows.map((row) => ({
    label: row.dataset.bank,
    key: (column) => parseFloat(row.cells[column].dataset.key),
    row: () => row,
  }));
}

// A large panel has rows for its worst banks only, and a line of text for every bank.
function banksOfLines(text, rows) {
  return text.split("\n").map((line, at) => {
    const [code, name, marks, place, ...figures] = line.split("\t");
    const rank = place ? at + 1 : NaN;
    return {
      label: name ? `${name} (${code})` : code,
      key: (column) => (column && place ? figureIn(figures[column - FIRST_FIGURE]) : rank),
      row: () => rows[at] ?? newRow({ at, code, name, marks, place, figures }),
    };
  });
}

function figureIn(text) {
  const last = text.split(" – ").at(-1);
  if (last === "none") return Infinity;
  return last.startsWith("<") ? 0 : parseFloat(last.replace("−", "-").replaceAll(",", ""));
}

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function newRow({ at, code, name, marks, place, figures }) {
  const row = element("tr", "", { className: place === "b" ? "below" : "" });
  const bank = element("td", "", { className: "text" });
  const history = document.getElementById(`history-${at + 1}`);
  const link = element("a", "", history ? { href: `#${history.id}` } : {});
  link.append(element("bdi", name || code));
  bank.append(link, name ? " " : "", element("small", name && code));
  if (marks) bank.append(" ", element("a", marks, { className: "doubt", href: "#doubts" }));
  row.append(element("td", place ? at + 1 : ""), bank);
  if (!place) {
    const colSpan = table.tHead.rows[0].cells.length - FIRST_FIGURE;
    row.append(element("td", `No result: ${figures[0]}`, { colSpan, className: "reason" }));
    return row;
  }
  row.append(...figures.map((figure) => element("td", figure)));
  const margin = row.cells[table.querySelector("th.margin").cellIndex];
  margin.className = "margin";
  if (place === "b") margin.prepend(element("mark", "below"), " ");
  return row;
}

// A cell with no figure goes last either way, and ties keep the order of risk.
function sorted(banks, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? 1 : -1;
  if (heading.classList.contains("text")) {
    return [...banks].sort((a, b) => sign * byName(a.label, b.label));
  }
  const keyed = banks.map((bank) => ({ bank, key: bank.key(heading.cellIndex) }));
  keyed.sort((a, b) => isNaN(a.key) - isNaN(b.key) || sign * (a.key - b.key) || 0);
  return keyed.map(({ bank }) => bank);
}

function turn(heading) {
  const turned = { ascending: "descending", descending: "ascending" };
  const order = turned[heading.getAttribute("aria-sort")] ?? heading.dataset.first;
  table.querySelector("[aria-sort]").removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", order);
}

if (table) {
  const rows = [...table.tBodies[0].rows];
  const lines = document.getElementById("every-bank")?.content.textContent;
  const input = document.getElementById("find");
  let banks;

  const show = () => {
    banks ??= lines ? banksOfLines(lines, rows) : banksOfRows(rows);
    const wanted = input.value.trim().toLowerCase();
    const isWanted = (label) => label.toLowerCase().includes(wanted);
    const found = banks.filter((bank) => (wanted ? isWanted(bank.label) : bank.key(0)));
    const shown = sorted(found, table.querySelector("[aria-sort]")).slice(0, rows.length);
    table.tBodies[0].replaceChildren(...shown.map((bank) => bank.row()));
    table.parentElement.scrollTop = 0;
    for (const item of document.querySelectorAll("[data-bank]:not(tr)")) {
      item.classList.toggle("unwanted", !isWanted(item.dataset.bank));
    }
    const cut = shown.length < found.length ? `; the first ${shown.length} are shown` : "";
    input.nextElementSibling.value = wanted ? `${found.length} of ${banks.length}${cut}` : "";
    document.querySelector("#history details")?.toggleAttribute("open", Boolean(wanted));
  };
  for (const heading of table.tHead.rows[0].cells) {
    heading.addEventListener("click", () => (turn(heading), show()));
  }
  input.parentElement.hidden = false;
  input.addEventListener("input", show);
}

// Not every browser unfolds the way to a link's target.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#history-']");
  if (link) document.querySelector(link.hash).closest("details")?.setAttribute("open", "");
});
