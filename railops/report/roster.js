// The duty diagram. From the top, a row has the train numbers, the bars, the minutes and the station codes.
const ROW = { height: 47, number: 11, bar: 19, minutes: 34, stations: 43.5 };
const MARGIN = { left: 104, right: 112, top: 18 };
const BAR_HEIGHT = 15; // of a style whose thickness is 1
const LEAST_ROSTER_WIDTH = 900;
const LEAST_NUMBER_WIDTH = 46; // a number may be wider than its bar
const FONTS = {
  number: { size: 10 },
  inside: { size: 8.5, colour: "#fff", bold: true },
  minutes: { size: 8.5, colour: "#3d444d" },
  station: { size: 8.5, bold: true },
  heading: { size: 11, bold: true },
  margin: { size: 9.5, colour: "#3d444d" },
  hour: { size: 10, colour: FAINT_INK },
};

function unpacked([start, end, ...numbers]) {
  const [style, origin, destination, label, detail, ...inside] = numbers.map((number) => texts[number]);
  return { start, end, style, origin, destination, label, detail, inside };
}

function drawBar(parent, style, left, right, middle) {
  const height = BAR_HEIGHT * style.thickness;
  const box = { x: left, y: middle - height / 2, width: Math.max(right - left, 1), height };
  if (!style.hatched) return shape(parent, "rect", { ...box, fill: style.colour });
  let strokes = "";
  for (let x = left; x + 4 <= right; x += 4) strokes += `M${x} ${box.y + height}l4 ${-height}`;
  shape(parent, "path", { d: strokes, stroke: style.colour, "stroke-width": 0.8 });
  return shape(parent, "rect", { ...box, fill: "transparent", stroke: style.colour });
}

// Returns a function that writes a text at the first of its anchors that has room, or not at all.
// An anchor is an x and the share of the text that lies to the left of it.
function lane(parent, y, font, [left, right]) {
  const room = new Room(left - 14, right + 14);
  return (text, ...anchors) => {
    const width = textWidth(text, font);
    const start = anchors.map(([x, share]) => x - share * width).find((x) => room.take(x - 1.4, x + width + 1.4));
    if (start !== undefined) write(parent, text, start, y, font);
  };
}

function drawMinutes(parent, bars, span) {
  const put = lane(parent, ROW.minutes, FONTS.minutes, span);
  const minute = (time) => pad(modulo(Math.floor(time / 60), 60));
  const both = 2 * textWidth("00", FONTS.minutes) + 3;
  const overhang = (bar) => Math.max(0, both - (bar.right - bar.left)) / 2;
  const longestFirst = [...bars].sort((a, b) => overhang(a) - overhang(b));
  for (const bar of longestFirst) {
    if (bar.showsStart) put(minute(bar.start), [bar.left - overhang(bar), 0], [bar.left, 0]);
  }
  for (const bar of longestFirst) {
    if (bar.showsEnd) put(minute(bar.end), [bar.right + overhang(bar), 1], [bar.right, 1], [bar.right, 0]);
  }
}

// Two bars that are close share the code of the station between them. The ends of the day come first.
function drawStations(parent, bars, span) {
  const put = lane(parent, ROW.stations, FONTS.station, span);
  const stops = [];
  bars.forEach((bar, index) => {
    const previous = bars[index - 1];
    const isShared = previous?.showsEnd && previous.destination === bar.origin &&
      bar.left - previous.right < 2 * textWidth(bar.origin, FONTS.station);
    if (bar.showsStart && isShared) stops.at(-1).x = (previous.right + bar.left) / 2;
    else if (bar.showsStart) stops.push({ code: bar.origin, x: bar.left });
    if (bar.showsEnd) stops.push({ code: bar.destination, x: bar.right });
  });
  const ends = [...stops.splice(0, 1), ...stops.splice(-1)];
  for (const { code, x } of [...ends, ...stops]) put(code, [x, 0.5], [x, 0.25], [x, 0.75], [x, 0], [x, 1]);
}

// A name such as "S12 - 25617" gives up its line first, and an id its beginning, which most ids share.
function fittedNumber(label, barWidth) {
  const fits = (text, width) => textWidth(text, FONTS.number) <= width;
  if (fits(label, barWidth + 4)) return label;
  const number = label.split(/[ /]/).findLast((word) => /\d/.test(word));
  const width = Math.max(barWidth + 4, LEAST_NUMBER_WIDTH);
  if (!number) return shortened(label, FONTS.number, width);
  const letters = [...number].slice(-80);
  if (fits(number, width)) return number;
  while (!fits(`…${letters.join("")}`, width)) letters.shift();
  return `…${letters.join("")}`;
}

function drawWorkings(parent, bars, span) {
  const putNumber = lane(parent, ROW.number, FONTS.number, span);
  for (const bar of bars) {
    const style = rosters.styles[bar.style];
    const group = shape(parent, "g", { opacity: isWanted && !isWanted(bar.label) ? 0.25 : 1 });
    drawBar(group, style, bar.left, bar.right, ROW.bar);
    shape(group, "rect", { x: bar.left, width: Math.max(bar.right - bar.left, 3), height: ROW.height, fill: "transparent" });
    onHover(group, `${bar.label || bar.style}: ${clock(bar.start)} – ${clock(bar.end)}\n${bar.detail}`);
    const inside = bar.inside.find((text) => textWidth(text, FONTS.inside) + 2 <= bar.right - bar.left);
    if (inside) write(group, inside, (bar.left + bar.right - textWidth(inside, FONTS.inside)) / 2, ROW.bar + 3, FONTS.inside);
  }
  const rank = (bar) => (isWanted?.(bar.label) ? 0 : 1);
  for (const bar of bars.filter((bar) => bar.label).sort((a, b) => rank(a) - rank(b))) {
    const middle = (bar.left + bar.right) / 2;
    const label = fittedNumber(bar.label, bar.right - bar.left);
    putNumber(label, [middle, 0.5], [middle, 0.3], [middle, 0.1], [middle, 0.7]);
  }
  drawMinutes(parent, bars, span);
  drawStations(parent, bars, span);
}

function drawMargin(parent, lines, x, width) {
  const group = shape(parent, "g", {});
  shape(group, "rect", { x, width, height: ROW.height, fill: "transparent" });
  onHover(group, lines.join("\n"));
  lines.forEach((line, index) => {
    const font = index ? FONTS.margin : FONTS.heading;
    write(group, shortened(line, font, width), x, 29 - 5.5 * lines.length + 11 * index + 3.5, font);
  });
}

function rosterKeys(bars) {
  const styles = html("p", "", "key");
  const used = new Set(bars.map((bar) => bar.style));
  for (const name of [...used].sort((a, b) => a.localeCompare(b, "en", { numeric: true }))) {
    const sample = shape(null, "svg", { width: 20, height: 10 });
    drawBar(sample, rosters.styles[name], 0, 20, 5);
    styles.appendChild(html("span", name)).prepend(sample);
  }
  const stations = html("p", "", "key");
  const codes = new Set(bars.flatMap((bar) => [bar.origin, bar.destination]));
  for (const code of [...codes].filter((code) => code && rosters.stations[code] !== code).sort()) {
    stations.appendChild(html("span", ` ${rosters.stations[code]}`)).prepend(html("b", code));
  }
  return [styles, stations];
}

const rosterSpan = (width) => [MARGIN.left + 16, width - MARGIN.right - 16];

// The drawing and its keys.
function rosterSheet(chart, width, [first, last]) {
  const span = rosterSpan(width);
  const xOf = (time) => span[0] + ((Math.min(Math.max(time, first), last) - first) / (last - first)) * (span[1] - span[0]);
  const bottom = MARGIN.top + chart.rows.length * ROW.height;
  const svg = drawing(width, bottom + 16);
  for (const time of tickTimes([first, last], (span[1] - span[0]) / 38)) {
    shape(svg, "path", { d: `M${xOf(time)} ${MARGIN.top - 3}V${bottom + 3}`, stroke: GRID, "stroke-width": 0.8 });
    const x = xOf(time) - textWidth(clock(time), FONTS.hour) / 2;
    for (const y of [MARGIN.top - 6, bottom + 13]) write(svg, clock(time), x, y, FONTS.hour);
  }
  shape(svg, "path", { d: `M0 ${MARGIN.top}H${width}`, stroke: "#b8c0c9", "stroke-width": 0.7 });
  const shown = chart.rows.flatMap((number, index) => {
    const row = rosters.rows[number];
    const group = shape(svg, "g", { transform: `translate(0 ${MARGIN.top + index * ROW.height})` });
    shape(group, "path", { d: `M0 ${ROW.height}H${width}`, stroke: "#b8c0c9", "stroke-width": 0.7 });
    drawMargin(group, row.left, 0, MARGIN.left);
    drawMargin(group, row.right, width - MARGIN.right + 2, MARGIN.right - 2);
    if (row.note) write(group, row.note, span[0] + 6, 27, FONTS.margin);
    const bars = row.workings.map(unpacked).filter((bar) => bar.end >= first && bar.start <= last).map((bar) => ({
      ...bar, left: xOf(bar.start), right: xOf(bar.end),
      showsStart: bar.origin !== "" && bar.start >= first, showsEnd: bar.destination !== "" && bar.end <= last,
    }));
    drawWorkings(group, bars, span);
    return bars;
  });
  return [svg, ...rosterKeys(shown)];
}

function drawRoster(target, chart, _width, range = chart.extent) {
  const width = Math.max(target.clientWidth, LEAST_ROSTER_WIDTH);
  const [left, right] = rosterSpan(width);
  const timeOf = (x) => range[0] + ((x - left) / (right - left)) * (range[1] - range[0]);
  target.replaceChildren(...rosterSheet(chart, width, range));
  onZoom(target.firstChild, (drag) => drawRoster(target, chart, width, drag?.[0].map(timeOf)), { alongOnly: true });
}
