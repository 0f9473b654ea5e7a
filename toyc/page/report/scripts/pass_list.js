// The list of passes, each of which can be switched off or moved.

import { button, byId, element } from "./elements.js";
import { go, state } from "./state.js";

export function showSteps(steps) {
  const off = new Set(state.off?.split(",") ?? []);
  byId("passes-off").textContent = off.size ? ` (off: ${[...off].join(", ")})` : "";
  const list = byId("pass-list");
  const focused = list.contains(document.activeElement) ? document.activeElement.id : null;
  const move = (from, to, id) => async () => {
    await go({ pipeline: steps.toSpliced(from, 1).toSpliced(to, 0, steps[from]).join(",") });
    byId(`${id}-${to}`)?.focus();
  };
  list.replaceChildren(...steps.map((name, index) => {
    const box = element("input", { type: "checkbox", checked: !off.has(name), id: `use-${index}` });
    box.onchange = () => {
      off[box.checked ? "delete" : "add"](name);
      go({ off: [...off].join(",") || undefined });
    };
    const arrows = [["↑", "earlier", -1], ["↓", "later", 1]].map(([sign, id, by]) =>
      button(sign, move(index, index + by, id), { id: `${id}-${index}`, ariaLabel: `Run ${name} ${id}`, disabled: !steps[index + by] }));
    return element("li", {}, element("label", {}, box, name), ...arrows);
  }));
  byId(focused)?.focus();
}
