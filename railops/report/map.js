// A network with discs on its stations and arrows between them. It needs no tiles.
const MAP = { height: 860, margin: 60, disc: "#2f6db5", arrow: "#d9822b", section: "#b8c0c9" };
const MAP_FONTS = { name: { size: 11 }, amount: { size: 10, bold: true, colour: "#fff" } };

function boundsOf(spots) {
  return [0, 1].map((axis) => spots.reduce(
    ([low, high], spot) => [Math.min(low, spot[axis]), Math.max(high, spot[axis])], [Infinity, -Infinity]));
}

// It bends to its right, so that the two directions do not hide each other.
function drawArrow(svg, from, to, thickness, detail) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const [middleX, middleY] = [(from.x + to.x) / 2, (from.y + to.y) / 2];
  const group = shape(svg, "g", { opacity: 0.8 });
  const d = `M${from.x} ${from.y}Q${middleX - 0.2 * dy} ${middleY + 0.2 * dx} ${to.x} ${to.y}`;
  shape(group, "path", { d, fill: "none", stroke: MAP.arrow, "stroke-width": thickness });
  const head = 3 + thickness;
  shape(group, "path", {
    d: `M${head} 0L${-head} ${0.8 * head}V${-0.8 * head}Z`, fill: MAP.arrow,
    transform: `translate(${middleX - 0.1 * dy} ${middleY + 0.1 * dx}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`,
  });
  onHover(group, detail);
}

// The largest discs get their names first.
function drawSpots(svg, spots, room) {
  const named = spots.filter((spot) => spot.label).sort((a, b) => b.amount - a.amount);
  const smallestFirst = [...named].reverse(); // so that none covers a larger one's number
  for (const { x, y, radius, amount, detail } of smallestFirst) {
    const colours = amount ? { fill: MAP.disc, stroke: "#fff" } : { fill: "#fff", stroke: FAINT_INK };
    onHover(shape(svg, "circle", { cx: x, cy: y, r: radius, ...colours }), detail);
  }
  for (const spot of named.filter((spot) => spot.amount)) {
    const half = textWidth(String(spot.amount), MAP_FONTS.amount) / 2;
    spot.showsAmount = room.take(spot.x - half - 1, spot.x + half + 1, spot.y - 6, spot.y + 6);
    if (spot.showsAmount) write(svg, String(spot.amount), spot.x - half, spot.y + 3.5, MAP_FONTS.amount);
  }
  room.taken.push(...named.map(({ x, y, radius }) => [x - radius, x + radius, y - radius, y + radius]));
  const putBeside = ({ x, y, radius, amount, showsAmount }, name) => {
    const text = amount && !showsAmount ? `${name} (${amount})` : name;
    const [width, off] = [textWidth(text, MAP_FONTS.name), radius + 3];
    const places = [
      [x + off, y], [x - off - width, y], [x - width / 2, y - off - 6], [x - width / 2, y + off + 6],
      [x + off, y - off], [x + off, y + off], [x - off - width, y - off], [x - off - width, y + off],
    ];
    const place = places.find(([left, middle]) => room.take(left - 1, left + width + 1, middle - 6.5, middle + 6.5));
    if (!place) return false;
    const node = write(svg, text, place[0], place[1] + 4, MAP_FONTS.name);
    Object.assign(node.style, { paintOrder: "stroke", stroke: "#fff", strokeWidth: 3, strokeLinejoin: "round" });
    return true;
  };
  for (const spot of named) [spot.label, spot.code].some((name) => name && putBeside(spot, name));
}

function mapKey(chart) {
  const key = html("p", "", "key");
  const entry = (title, tag, attributes) => {
    const sample = shape(null, "svg", { width: 20, height: 10 });
    shape(sample, tag, attributes);
    key.appendChild(html("span", title)).prepend(sample);
  };
  entry(chart.disc_title, "circle", { cx: 14, cy: 5, r: 5, fill: MAP.disc });
  if (chart.arrows.length) entry(chart.arrow_title, "path", { d: "M0 4H12V0L20 5L12 10V6H0Z", fill: MAP.arrow });
  return key;
}

function drawMap(target, chart, printWidth, [across, up] = boundsOf(chart.spots)) {
  const width = printWidth ?? target.clientWidth;
  const [wide, tall] = [across[1] - across[0], up[1] - up[0]];
  const scale = Math.min((width - 4 * MAP.margin) / (wide || 1e-9), (MAP.height - 2 * MAP.margin) / (tall || 1e-9));
  const height = Math.max(tall * scale + 2 * MAP.margin, 200);
  const [centreX, centreY] = [(across[0] + across[1]) / 2, (up[0] + up[1]) / 2];
  const largest = Math.max(9, ...chart.spots.map((spot) => spot[3]));
  const spots = chart.spots.map(([x, y, label, amount, detail, code]) => ({
    x: width / 2 + (x - centreX) * scale, y: height / 2 - (y - centreY) * scale, label, amount, detail, code,
    radius: amount ? Math.max(7, 17 * Math.sqrt(amount / largest)) : 3,
  }));
  const svg = drawing(width, height);
  const d = chart.sections.map(([a, b]) => `M${spots[a].x} ${spots[a].y}L${spots[b].x} ${spots[b].y}`).join("");
  shape(svg, "path", { d, stroke: MAP.section, "stroke-width": 2, "stroke-linecap": "round" });
  const most = chart.arrows.reduce((count, arrow) => Math.max(count, arrow[2]), 5);
  for (const [from, to, amount, detail] of chart.arrows) drawArrow(svg, spots[from], spots[to], 0.8 + (5 * amount) / most, detail);
  drawSpots(svg, spots, new Room(0, width, 0, height));
  target.replaceChildren(mapKey(chart), svg);
  const boundsOfDrag = ([xs, ys]) => [
    xs.map((x) => centreX + (x - width / 2) / scale), ys.map((y) => centreY - (y - height / 2) / scale).reverse()];
  onZoom(svg, (drag) => drawMap(target, chart, undefined, drag ? boundsOfDrag(drag) : undefined), { alongOnly: false });
}
