// A network with discs on its stations and arrows between them. It needs no tiles.
const MAP = { height: 860, smallHeight: 480, margin: 60, fewSpots: 30, disc: "#2f6db5", arrow: "#d9822b", section: "#b8c0c9" };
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

// Discs that would cover each other become one, at the largest. Zooming in parts them again.
function joinedDiscs(spots) {
  const largest = Math.max(9, ...spots.map((spot) => spot.amount));
  const radiusOf = (amount) => Math.min(Math.max(7, 16 * Math.sqrt(amount / largest)), 22);
  const discs = [];
  for (const spot of spots.filter((spot) => spot.amount).sort((a, b) => b.amount - a.amount)) {
    const radius = radiusOf(spot.amount);
    const host = discs.find((disc) => Math.hypot(disc.x - spot.x, disc.y - spot.y) < disc.radius + radius / 2);
    if (host) {
      Object.assign(host, { amount: host.amount + spot.amount, others: host.others + 1, detail: `${host.detail}\n${spot.detail}` });
      host.radius = radiusOf(host.amount);
    } else {
      discs.push({ ...spot, radius, others: 0 });
    }
  }
  return discs.sort((a, b) => b.amount - a.amount);
}

function putBeside(svg, room, { x, y, radius, others }, name, avoided) {
  const text = others ? `${name} and ${others} more` : name;
  const [width, off] = [textWidth(text, MAP_FONTS.name), radius + 3];
  const corners = [
    [x + off, y], [x - off - width, y], [x - width / 2, y - off - 6], [x - width / 2, y + off + 6],
    [x + off - 2, y - off], [x + off - 2, y + off], [x - off - width + 2, y - off], [x - off - width + 2, y + off],
  ];
  const covers = ([left, middle], disc) => Math.abs(disc.y - middle) < disc.radius + 5 &&
    disc.x + disc.radius > left && disc.x - disc.radius < left + width;
  const corner = corners.find(([left, middle]) => !avoided.some((disc) => covers([left, middle], disc)) &&
    room.take(left - 1, left + width + 1, middle - 6.5, middle + 6.5));
  if (!corner) return false;
  const node = write(svg, text, corner[0], corner[1] + 4, MAP_FONTS.name);
  Object.assign(node.style, { paintOrder: "stroke", stroke: "#fff", strokeWidth: 3, strokeLinejoin: "round" });
  return true;
}

// The largest discs get their names first.
function drawSpots(svg, spots, room) {
  const discs = joinedDiscs(spots);
  const termini = spots.filter((spot) => spot.label && !spot.amount).map((spot) => ({ ...spot, radius: 3 }));
  for (const { x, y, radius, amount, detail } of [...termini, ...[...discs].reverse()]) {
    const colours = amount ? { fill: MAP.disc, stroke: "#fff" } : { fill: "#fff", stroke: FAINT_INK };
    onHover(shape(svg, "circle", { cx: x, cy: y, r: radius, ...colours }), detail);
  }
  for (const { x, y, amount } of discs) {
    const half = textWidth(String(amount), MAP_FONTS.amount) / 2;
    if (room.take(x - half, x + half, y - 5, y + 5)) write(svg, String(amount), x - half, y + 3.5, MAP_FONTS.amount);
  }
  for (const spot of [...discs, ...termini]) {
    [spot.label, spot.code].some((name) => name && putBeside(svg, room, spot, name, spot.amount ? discs : [...discs, ...termini]));
  }
}

// A long branch on which nothing stays or runs empty would shrink all the rest.
function boundsOfInterest({ spots, arrows }) {
  const ends = new Set(arrows.flatMap((arrow) => arrow.slice(0, 2)));
  const active = spots.filter((spot, index) => spot[3] || ends.has(index));
  return boundsOf(active.length > MAP.fewSpots ? active : spots);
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

function drawMap(target, chart, printWidth, [across, up] = boundsOfInterest(chart)) {
  const width = printWidth ?? target.clientWidth;
  const [wide, tall] = [across[1] - across[0], up[1] - up[0]];
  const tallest = chart.spots.length > MAP.fewSpots ? MAP.height : MAP.smallHeight;
  const scale = Math.min((width - 4 * MAP.margin) / (wide || 1e-9), (tallest - 2 * MAP.margin) / (tall || 1e-9));
  const height = Math.max(tall * scale + 2 * MAP.margin, 200);
  const [centreX, centreY] = [(across[0] + across[1]) / 2, (up[0] + up[1]) / 2];
  const spots = chart.spots.map(([x, y, label, amount, detail, code]) => ({
    x: width / 2 + (x - centreX) * scale, y: height / 2 - (y - centreY) * scale, label, amount, detail, code,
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
  onZoom(svg, (drag) => drawMap(target, chart, undefined, drag ? boundsOfDrag(drag) : boundsOf(chart.spots)), { alongOnly: false });
}
