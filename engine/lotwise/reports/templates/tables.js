// Lets a reader sort, search and save each table. The page is whole without this.
"use strict";

const NUMBER = /^[-+]?\d[\d,]*(\.\d+)?%?$/;
const alphabet = new Intl.Collator(undefined, { numeric: true });

function textOf(cell) {
  return cell ? cell.textContent.replace(/\s+/g, " ").trim() : "";
}

function amountIn(text) {
  return NUMBER.test(text) ? parseFloat(text.replaceAll(",", "")) : null;
}

// A row of the class "group" is a heading, and stays above its lines.
function linesOf(body) {
  return [...body.rows].filter((row) => !row.classList.contains("group"));
}

function compare(one, other, direction) {
  if (!one || !other) return !one - !other; // blanks go last
  const amounts = [amountIn(one), amountIn(other)];
  if (amounts.includes(null)) return direction * alphabet.compare(one, other);
  return direction * (amounts[0] - amounts[1]);
}

function sortBy(table, header) {
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const each of header.parentElement.cells) each.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const cellText = (row) => textOf(row.cells[header.cellIndex]);
  for (const body of table.tBodies) {
    body.append(...linesOf(body).sort((a, b) => compare(cellText(a), cellText(b), direction)));
  }
}

function search(table, words) {
  for (const body of table.tBodies) {
    const heading = textOf(body.querySelector(".group"));
    for (const row of linesOf(body)) {
      const text = [heading, ...[...row.cells].map(textOf)].join(" ");
      row.hidden = !text.toLowerCase().includes(words.trim().toLowerCase());
    }
  }
}

function csvCells(cell) {
  let text = textOf(cell);
  if (amountIn(text) !== null) {
    if (cell.classList.contains("n")) text = text.replaceAll(",", "");
  } else if (/^[-+=@]/.test(text)) {
    text = "'" + text; // or a spreadsheet would run it as a formula
  }
  return ['"' + text.replaceAll('"', '""') + '"', ...Array(cell.colSpan - 1).fill("")];
}

function save(table) {
  const shown = [...table.rows].filter((row) => !row.hidden);
  const lines = shown.map((row) => [...row.cells].flatMap(csvCells).join(",") + "\r\n");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  link.download = (table.id || "table") + ".csv";
  link.click();
}

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

for (const table of document.querySelectorAll("table")) {
  if (!table.tHead || table.querySelectorAll("tbody tr").length < 2) continue;
  for (const header of table.tHead.rows[0].cells) {
    if (!textOf(header)) continue;
    const button = element("button", { onclick: () => sortBy(table, header), title: "Sort" });
    button.append(...header.childNodes);
    header.append(button);
  }
  const box = element("input", { type: "search", placeholder: "Search", ariaLabel: "Search" });
  box.oninput = () => search(table, box.value);
  const tools = element("div", { className: "tools" });
  tools.append(box, element("button", { onclick: () => save(table), textContent: "Save as CSV" }));
  const frame = table.closest(".scrolls") || table;
  if (frame.parentElement.classList.contains("pair")) {
    const both = element("div");
    frame.replaceWith(both);
    both.append(frame);
  }
  frame.before(tools);
}
