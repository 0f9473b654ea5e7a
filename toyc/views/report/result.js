// The verdict and both programs. Pointing at a line lights those that it became, or came from.

function verdictCards({ status, title, lines, operations, costOn }) {
  const card = (className, head, texts) =>
    element("div", { className: `card ${className}` }, element("h2", {}, head), ...texts.map((text) => element("p", {}, ...prose(text))));
  const cost = operations ? [card("operations", `Operations: ${operations}`, [`executed ${costOn || "in its only run"}`])] : [];
  return [card(`verdict ${status}`, title, lines), ...cost];
}

function invariantList({ invariants }, isOpen) {
  if (!invariants.length) return [];
  const item = ({ pass, line, text }) => element("li", {}, `Line ${line}${pass ? `, ${pass}` : ""}: `, element("code", {}, text));
  const summary = element("summary", {}, "The proof's invariants. The second program's variables have a prime.");
  return [element("details", { open: isOpen }, summary, element("ul", { className: "invariants" }, ...invariants.map(item)))];
}

function lightLine(line, from) {
  for (const row of document.querySelectorAll("[data-line]")) row.classList.toggle("linked", line > 0 && Number(row.dataset.line) === line);
  for (const pane of document.querySelectorAll(".listing, #program-editor")) {
    if (pane !== from) reveal(pane.querySelector(".linked"));
  }
}

function fillListing(listing, lines, origins, unreached = []) {
  listing?.replaceChildren(...lines.map((text, index) => {
    const row = element("li", { className: unreached.includes(index + 1) ? "unreached" : "" }, text);
    row.dataset.line = origins(index);
    row.onmouseenter = row.onclick = () => lightLine(origins(index), listing);
    return row;
  }));
}

views.set("result", async (ask) => {
  const { verdict, notes, warnings, source, optimised, origins, unreached } = await ask("outcome");
  const [card, cost] = verdictCards(verdict);
  card.id = "verdict";
  if (cost) cost.id = "operations";
  byId("cards").replaceChildren(card, cost ?? "");
  byId("notes").replaceChildren(...[...warnings, ...notes].map(note));
  byId("invariants").replaceChildren(...invariantList(verdict, false));
  fillListing(byId("source"), source, (index) => index + 1, unreached);
  fillListing(byId("optimised"), optimised, (index) => origins[index] ?? 0);
  if (state.line) lightLine(Number(state.line));
});
