// What rosters and maps are drawn with. Text only ever becomes a text node.
const INK = "#1f2328";
const FAINT_INK = "#59636e";
const ruler = document.createElement("canvas").getContext("2d");
const textWidths = new Map();

function html(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function shape(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text) node.textContent = text;
  parent?.append(node);
  return node;
}

const onHover = (node, text) => shape(node, "title", {}, text);
const drawing = (width, height) => shape(null, "svg", { class: "drawing", width, height });

function textWidth(text, font) {
  const key = `${font.bold ? "bold " : ""}${font.size}px Arial, Helvetica, sans-serif`;
  if (!textWidths.has(key + text)) {
    ruler.font = key;
    textWidths.set(key + text, ruler.measureText(text).width);
  }
  return textWidths.get(key + text);
}

function write(parent, text, x, y, font) {
  const weight = font.bold ? "bold" : "normal";
  return shape(parent, "text", { x, y, "font-size": font.size, "font-weight": weight, fill: font.colour ?? INK }, text);
}

function shortened(text, font, width) {
  if (textWidth(text, font) <= width) return text;
  const letters = [...text].slice(0, 80);
  while (letters.length && textWidth(`${letters.join("")}…`, font) > width) letters.pop();
  return `${letters.join("")}…`;
}

// An area that gives each piece of itself to one label only.
class Room {
  constructor(left, right, top = -Infinity, bottom = Infinity) {
    Object.assign(this, { left, right, top, bottom, taken: [] });
  }

  take(left, right, top = 0, bottom = 1) {
    const isInside = left >= this.left && right <= this.right && top >= this.top && bottom <= this.bottom;
    const isFree = isInside && !this.taken.some((box) => left < box[1] && box[0] < right && top < box[3] && box[2] < bottom);
    if (isFree) this.taken.push([left, right, top, bottom]);
    return isFree;
  }
}

// Calls back with the corners of a drag across the drawing, or with nothing after a double click.
function onZoom(svg, zoom, { alongOnly }) {
  let start = null;
  const frame = shape(svg, "rect", { fill: "#2f6db5", opacity: 0.15, "pointer-events": "none" });
  const point = (event) => {
    const box = svg.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const corners = (event) => [0, 1].map((axis) => [start[axis], point(event)[axis]].sort((a, b) => a - b));
  svg.addEventListener("pointerdown", (event) => { start = point(event); });
  svg.addEventListener("pointermove", (event) => {
    if (!event.buttons) start = null;
    const [across, down] = start ? corners(event) : [[0, 0], [0, 0]];
    const box = { x: across[0], width: across[1] - across[0], y: down[0], height: down[1] - down[0] };
    if (alongOnly) Object.assign(box, { y: 0, height: "100%" });
    for (const [name, value] of Object.entries(box)) frame.setAttribute(name, value);
  });
  svg.addEventListener("pointerup", (event) => {
    const dragged = start && corners(event);
    start = null;
    if (dragged && dragged[0][1] - dragged[0][0] > 8) zoom(dragged);
  });
  svg.addEventListener("dblclick", () => zoom(null));
}
