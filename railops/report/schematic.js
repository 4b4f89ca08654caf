// A station's tracks. Nodes come with a column and a row; the columns are as wide as their labels need.
const TRACKS = { rowHeight: 60, margin: 34, column: 26, widest: 190, line: "#8b96a3", chosen: "#d9480f", platform: "#2f6db5" };
const TRACK_FONTS = {
  switch: { size: 9 }, point: { size: 9, colour: FAINT_INK }, caption: { size: 12, bold: true },
  platform: { size: 12, bold: true, colour: "#fff" },
};

function placedNodes(chart, width) {
  const nodes = chart.nodes.map(([column, row, kind, name, caption]) => ({ column, row, kind, name, caption }));
  const widths = new Map();
  for (const node of nodes) {
    const label = Math.max(textWidth(node.name, TRACK_FONTS[node.kind] ?? TRACK_FONTS.point), textWidth(node.caption, TRACK_FONTS.caption));
    node.half = Math.min(Math.max(label + 8, node.kind === "platform" ? 70 : 0), TRACKS.widest) / 2;
    widths.set(node.column, Math.max(widths.get(node.column) ?? 0, 2 * node.half));
  }
  const needed = [...widths.values()].reduce((sum, each) => sum + each, 0);
  const gap = Math.min(Math.max((width - needed - 8) / Math.max(widths.size - 1, 1), TRACKS.column / 2), 220);
  const middles = new Map();
  let right = 4 - gap;
  for (const column of [...widths.keys()].sort((a, b) => a - b)) {
    middles.set(column, right + gap + widths.get(column) / 2);
    right += gap + widths.get(column);
  }
  const top = nodes.reduce((least, node) => Math.min(least, node.row), 0);
  const rowHeight = nodes.filter((node) => node.kind === "platform").length > 14 ? 44 : TRACKS.rowHeight;
  for (const node of nodes) {
    Object.assign(node, { x: middles.get(node.column), y: TRACKS.margin + (node.row - top) * rowHeight, reach: widths.get(node.column) / 2 });
  }
  return [nodes, right + 4, nodes.reduce((most, node) => Math.max(most, node.y), 0) + TRACKS.margin];
}

// Level across each column, so that no line runs through a label.
function trackLine(one, other) {
  const sign = Math.sign(other.x - one.x);
  const level = (node) => (node.reach > 16 ? node.reach : 0);
  return `M${one.x} ${one.y}h${sign * level(one)}L${other.x - sign * level(other)} ${other.y}H${other.x}`;
}

function trackLines(nodes, routes) {
  const steps = routes.flatMap(([, route]) => route.slice(1).map((index, place) => trackLine(nodes[route[place]], nodes[index])));
  return [...new Set(steps)].join("");
}

function drawTrackNode(svg, node) {
  const group = shape(svg, "g", { cursor: "pointer" });
  const centred = (text, font, y) => {
    const fitting = shortened(text, font, 2 * node.half);
    write(group, fitting, node.x - textWidth(fitting, font) / 2, y, font);
  };
  const box = (height, style) => shape(group, "rect", { x: node.x - node.half, y: node.y - height / 2, width: 2 * node.half, height, ...style });
  if (node.kind === "platform") {
    box(20, { rx: 3, fill: TRACKS.platform });
    centred(node.name, TRACK_FONTS.platform, node.y + 4);
  } else if (node.kind === "switch") {
    box(14, { rx: 7, fill: "#fff", stroke: INK });
    centred(node.name, TRACK_FONTS.switch, node.y + 3);
  } else {
    box(12, { fill: "#e6eaee", stroke: TRACKS.line });
    centred(node.name, { ...TRACK_FONTS.point, colour: INK }, node.y + 3);
  }
  if (node.caption) centred(node.caption, TRACK_FONTS.caption, node.y - 9);
  onHover(group, [node.caption, `${node.kind} ${node.name}`].filter(Boolean).join("\n"));
  return group;
}

function drawSchematic(target, chart, printWidth) {
  const room = printWidth ?? target.clientWidth;
  const [nodes, width, height] = placedNodes(chart, room);
  const scale = Math.min(1, Math.max(room / width, printWidth ? 0 : 0.8)); // smaller text could not be read
  const svg = drawing(width * scale, height * scale);
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const stroke = { fill: "none", "stroke-linejoin": "round" };
  shape(svg, "path", { ...stroke, d: trackLines(nodes, chart.routes), stroke: TRACKS.line, "stroke-width": 1.5 });
  const chosen = shape(svg, "path", { ...stroke, stroke: TRACKS.chosen, "stroke-width": 3.5 });
  const [select, said] = [html("select", ""), html("span", "", "note")];
  const show = (routes, text) => {
    chosen.setAttribute("d", trackLines(nodes, routes));
    said.textContent = ` ${text}`;
    chart.shown = [routes, text, select.selectedIndex]; // for when it is drawn again, as for printing
  };
  select.setAttribute("aria-label", "Path");
  select.append(html("option", "Show a path"), ...chart.routes.map(([name]) => html("option", name)));
  select.addEventListener("change", () => show(chart.routes.filter((_, index) => index === select.selectedIndex - 1), ""));
  nodes.forEach((node, index) => {
    if (node.kind === "bend") return;
    drawTrackNode(svg, node).addEventListener("click", () => {
      const routes = chart.routes.filter(([, route]) => route.includes(index));
      select.selectedIndex = 0;
      show(routes, `Paths over ${node.kind} ${node.name}: ${routes.length}`);
    });
  });
  if (chart.shown) {
    select.selectedIndex = chart.shown[2];
    show(...chart.shown);
  }
  const [controls, frame] = [html("p", ""), html("div", "", "wide")];
  controls.append(select, said);
  frame.append(svg);
  target.replaceChildren(controls, frame);
}
