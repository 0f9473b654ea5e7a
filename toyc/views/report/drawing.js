// What the other scripts share. Text reaches the page only as text nodes, never as markup.

const report = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// `backticks` in a text mark code.
function prose(text) {
  return text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));
}

function arrow({ points, tip, label, at }) {
  const [x, y] = points.at(-1);
  const [dx, dy] = [(tip[0] - x) * 0.38, (tip[1] - y) * 0.38];
  const text = { "font-size": 0.85, "text-anchor": "middle" };
  return [
    shape("path", { d: `M${points[0]} C${points.slice(1).join(" ")}` }),
    shape("polygon", { points: `${tip} ${x - dy},${y + dx} ${x + dy},${y - dx}` }),
    ...(label ? [shape("text", { x: at[0] + 0.2, y: at[1] + 0.3, ...text }, label)] : []),
  ];
}

// On the box that matters most.
function centre(canvas) {
  const box = canvas.querySelector(".box.pointed, .box:has(.inserted, .moved, .deleted)") ?? canvas.querySelector(".box");
  if (box) canvas.scrollLeft = box.offsetLeft + (box.offsetWidth - canvas.clientWidth) / 2;
}

// A drawing shrinks a little to fit its canvas, and scrolls if that is not enough.
const fitting = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    if (!target.isConnected) fitting.unobserve(target);
    const size = contentRect.width / target.dataset.width;
    requestAnimationFrame(() => {
      if (!target.style.getPropertyValue("--scale")) requestAnimationFrame(() => centre(target));
      target.style.setProperty("--scale", `clamp(0.7rem, ${size}px, 0.9rem)`);
    });
  }
});

// `fill` gives each box its contents. Drawings that are given one `room` get one scale.
function draw(graph, fill, room = graph.size[0]) {
  const [width, height] = graph.size;
  const edges = shape("svg", { viewBox: `0 0 ${width} ${height}`, "aria-hidden": true }, ...graph.edges.flatMap(arrow));
  const drawing = element("div", { className: "drawing", style: `width:${width}em;height:${height}em` }, edges);
  for (const data of graph.boxes) {
    const [[x, y], [w, h]] = [data.at, data.size];
    const style = `left:${x - w / 2}em;top:${y - h / 2}em;width:${w}em;height:${h}em`;
    fill(drawing.appendChild(element("div", { className: "box", style })), data);
  }
  const canvas = element("div", { className: "canvas", tabIndex: 0 }, drawing);
  canvas.dataset.width = room + 0.5;
  fitting.observe(canvas);
  return [...(graph.note ? [element("p", { className: "note" }, ...prose(graph.note))] : []), canvas];
}

function pointAt(target) {
  for (const old of document.querySelectorAll(".pointed")) old.classList.remove("pointed");
  target.classList.add("pointed");
  target.scrollIntoView({ block: "center" });
}

byId("theme").addEventListener("click", () => {
  const style = document.documentElement.style;
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  style.colorScheme = (style.colorScheme || preferred) === "dark" ? "light" : "dark";
});
