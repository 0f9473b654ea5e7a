// Graphs: boxes that Graphviz has placed, with tools to zoom, to find a change, and to save.

import { button, element, note, save } from "./elements.js";

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A label stands where its edge has left the box.
function labelPlace(points) {
  const curve = (t) => [0, 1].map((axis) => [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t ** 3].reduce((sum, weight, n) => sum + weight * points[n][axis], 0));
  const [x, y] = points[0];
  const samples = Array.from({ length: 20 }, (_, n) => curve((n + 1) / 20));
  return samples.find((at) => Math.hypot(at[0] - x, at[1] - y) > 1.2) ?? samples.at(-1);
}

const DASHES = { dashed: "0.6 0.35", dotted: "0.12 0.3" };

function arrow({ points, tip, label, style, isUndirected }) {
  if (isUndirected) return [shape("path", { d: `M${points[0]} C${points.slice(1).join(" ")} L${tip}` })];
  const [x, y] = points.at(-1);
  const [dx, dy] = [(tip[0] - x) * 0.38, (tip[1] - y) * 0.38];
  const at = labelPlace(points);
  const side = at[0] < points[0][0] - 0.3 ? -1 : 1;
  const text = { x: at[0] + 0.35 * side, y: at[1] + 0.1, "font-size": 0.8, "text-anchor": side > 0 ? "start" : "end" };
  return [
    shape("path", { d: `M${points[0]} C${points.slice(1).join(" ")}`, class: style ?? "", "stroke-dasharray": DASHES[style] ?? "none" }),
    shape("polygon", { points: `${tip} ${x - dy},${y + dx} ${x + dy},${y - dx}` }),
    ...(label ? [shape("text", text, label)] : []),
  ];
}

const CHANGED = ".row.inserted, .row.moved, .row.deleted";

// Scrolls the canvas alone, so that the page stays where it is.
export function reveal(target, always = false) {
  const canvas = target?.closest(".canvas, .listing, .editor");
  if (!canvas) return;
  const [inner, outer] = [target.getBoundingClientRect(), canvas.getBoundingClientRect()];
  if (always || inner.top < outer.top || inner.bottom > Math.min(outer.bottom, innerHeight) - 8) {
    canvas.scrollTop += inner.top - outer.top - Math.min(outer.height / 4, 80);
  }
  if (canvas.matches(".canvas")) canvas.scrollLeft += (inner.left + inner.right - outer.left - outer.right) / 2;
}

export function pointAt(target) {
  for (const old of document.querySelectorAll(".pointed")) old.classList.remove("pointed");
  target?.classList.add("pointed");
  reveal(target);
}

// In pixels to the em. At first a drawing fits the width of its canvas, but one with facts in it
// scrolls rather than become too small to read. Fit shows all of it, however small that is.
const LARGEST_FIT = 14.5;
const SMALLEST_WITH_FACTS = 10.5;

function scale(canvas) {
  const { width, height, zoom, isWhole } = canvas.dataset;
  const byWidth = Math.min((canvas.clientWidth - 20) / width, LARGEST_FIT);
  const byHeight = (parseFloat(getComputedStyle(canvas).maxHeight) - 22) / height;
  const least = canvas.querySelector(".fact") ? SMALLEST_WITH_FACTS : 0;
  const fit = isWhole ? Math.min(byWidth, byHeight) : Math.max(byWidth, least);
  // Browsers have a least size for type, so a smaller drawing is shrunk as a whole.
  const size = fit * zoom;
  canvas.style.setProperty("--scale", `${Math.max(size, SMALLEST_WITH_FACTS)}px`);
  canvas.style.setProperty("--shrink", Math.min(size / SMALLEST_WITH_FACTS, 1));
  reveal(canvas.querySelector(".pointed") ?? canvas.querySelector(CHANGED), true);
}

const fitting = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (!target.isConnected) fitting.unobserve(target);
    else if (target.clientWidth && target.dataset.fitted !== String(target.offsetWidth)) {
      target.dataset.fitted = target.offsetWidth;
      requestAnimationFrame(() => scale(target));
    }
  }
});

function graphTools(canvas, name) {
  const zoom = (factor) => () => {
    canvas.dataset.zoom = factor ? Math.min(Math.max(canvas.dataset.zoom * factor, 0.2), 12) : 1;
    if (!factor) canvas.dataset.isWhole = "yes";
    scale(canvas);
  };
  function nextChange() {
    const rows = [...canvas.querySelectorAll(CHANGED)];
    pointAt(rows[(rows.findIndex((row) => row.matches(".pointed")) + 1) % rows.length]);
  }
  return element("span", { className: "graph-tools" },
    ...(canvas.querySelector(CHANGED) ? [button("Next change", nextChange)] : []),
    button("−", zoom(0.8), { ariaLabel: "Zoom out" }),
    button("Fit", zoom(0)),
    button("+", zoom(1.25), { ariaLabel: "Zoom in" }),
    button("SVG", () => save(`${name}.svg`, "image/svg+xml", asSvg(canvas.firstChild)), { title: "Save as SVG" }));
}

// `fill` gives each box its contents.
export function draw(graph, fill, caption, className = "") {
  const [width, height] = graph.size;
  const edges = shape("svg", { viewBox: `0 0 ${width} ${height}`, "aria-hidden": true }, ...graph.frames.map(frameView), ...graph.edges.map(edgeView));
  const drawing = element("div", { className: "drawing", style: `width:${width}em;height:${height}em` }, edges);
  for (const box of graph.boxes) {
    const [[x, y], [w, h]] = [box.at, box.size];
    const style = `left:${x - w / 2}em;top:${y - h / 2}em;width:${w}em;height:${h}em`;
    fill(drawing.appendChild(element("div", { className: "box", style })), box);
  }
  const canvas = element("div", { className: "canvas", tabIndex: 0 }, drawing);
  Object.assign(canvas.dataset, { width: width + 4, height, zoom: 1 });
  fitting.observe(canvas);
  const head = element("figcaption", {}, caption, graphTools(canvas, caption.replace(/\W+/g, "-").toLowerCase()));
  return element("figure", { className }, head, ...(graph.note ? [note(graph.note)] : []), canvas);
}

function frameView({ title, from: [left, bottom], to: [right, top] }) {
  const outline = shape("rect", { x: left, y: top, width: right - left, height: bottom - top, rx: 0.5, fill: "none", stroke: "#4d90fe", "stroke-width": 0.1 });
  return shape("g", { class: "frame" }, outline, shape("text", { x: left + 0.4, y: top + 1.1, "font-size": 0.9 }, title));
}

function edgeView(edge) {
  return shape("g", { "data-ends": edge.ends.join(" ") }, ...arrow(edge));
}

// The drawing as it stands, on white, in plain shapes and text.
function asSvg(drawing) {
  const edges = drawing.firstChild.cloneNode(true);
  const origin = drawing.getBoundingClientRect();
  const { width, height } = edges.viewBox.baseVal;
  const em = origin.width / width;
  const place = (part) => {
    const { left, top, width, height } = part.getBoundingClientRect();
    return { x: (left - origin.left) / em, y: (top - origin.top) / em, width: width / em, height: height / em };
  };
  for (const path of edges.querySelectorAll("path")) path.setAttribute("style", `fill:none;stroke:#333;stroke-width:${path.matches(".bold") ? 0.28 : 0.1}`);
  const parts = [...edges.children];
  const fills = { inserted: "#d6f5dd", deleted: "#ffe0dd", moved: "#dbe9ff", head: "#eceff3", statement: "#eceff3" };
  for (const box of drawing.querySelectorAll(".box")) {
    for (const row of box.children) {
      const { x, y, ...size } = place(row);
      const fill = Object.keys(fills).find((kind) => row.classList.contains(kind));
      parts.push(shape("rect", { x, y, ...size, fill: fills[fill] ?? (box.style.background || "white") }));
      const columns = Math.max(Math.floor((size.width - 0.9) / 0.6), 8);
      const text = row.dataset.side ? `${row.dataset.side} ${row.textContent}` : row.dataset.text ?? row.textContent;
      const lines = text.match(new RegExp(`.{1,${columns}}(?= |$)|.{1,${columns}}`, "gu")) ?? [];
      const shown = lines.slice(0, Math.round(size.height / 1.4));
      if (shown.length < lines.length) shown.push(`${shown.pop()}…`);
      parts.push(...shown.map((line, n) => shape("text", { x: x + 0.5, y: y + 1.05 + 1.4 * n, "font-size": 1 }, line.trim())));
    }
    parts.push(shape("rect", { ...place(box), rx: 0.3, fill: "none", stroke: "#333", "stroke-width": 0.1 }));
  }
  const frame = { width: 12 * (width + 2), height: 12 * (height + 2), viewBox: `-1 -1 ${width + 2} ${height + 2}` };
  return new XMLSerializer().serializeToString(shape("svg", { ...frame, "font-family": "monospace" }, ...parts));
}

export function pictureView(graph, name) {
  return draw(graph, (box, { lines, isRound, colour }) => {
    box.classList.toggle("variable", isRound);
    if (colour) box.style.background = `hsl(${(colour * 137) % 360} 70% 55% / 45%)`;
    box.append(...lines.map((line) => element("div", { className: "plain" }, line)));
  }, name);
}
