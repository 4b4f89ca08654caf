// Bars and lines, drawn by Plotly.
const GRID = "#e6eaee";
const TALL = 720; // pixels. A taller chart does not fit a laptop's screen, so it has the clock at the top too.

// Plotly reads tags and entities in every string it draws.
const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const wrapped = (text) => text.split("\n").map(plain).join("<br>");

// The labels of an axis so many pixels long, blank where one would touch its neighbour. Both ends keep theirs.
function spacedLabels(ticks, pixels) {
  const last = ticks.at(-1)[0];
  const lineHeight = (13 * (last - ticks[0][0])) / pixels;
  let previous = -Infinity;
  return ticks.map(([value, label]) => {
    if (value !== last && Math.min(value - previous, last - value) < lineHeight) return "";
    previous = value;
    return label;
  });
}

function xAxis(chart, values) {
  const [first, last] = chart.extent ?? values.reduce(
    ([low, high], value) => [Math.min(low, value), Math.max(high, value)], [values[0] ?? 0, values[0] ?? HOUR]);
  const margin = (last - first) / 100 || 1;
  const range = [first - margin, last + margin];
  const axis = { range, gridcolor: GRID, showgrid: true, zeroline: false, automargin: true };
  if (!chart.unit) return { ...axis, ...clockTicks(range), tickangle: 0 };
  const whole = chart.counts ? { dtick: Math.ceil((last - first + 1) / 25), range: [first - 0.5, last + 0.5] } : {};
  return { ...axis, ...whole, title: { text: plain(chart.unit) } };
}

function barsFigure(chart) {
  const position = chart.unit ? (value) => value : moment;
  const shortest = chart.unit ? 0 : 45; // seconds, so that a stop without dwell shows
  const xaxis = xAxis(chart, chart.bars.flatMap((bar) => [bar[1], bar[2]]));
  const narrow = (xaxis.range[1] - xaxis.range[0]) / 200; // a white edge would hide such a bar
  const placeOf = (row) => (chart.rows[Math.round(row)] ? `${plain(chart.rows[Math.round(row)])}: ` : "");
  const traces = chart.styles.flatMap((style, index) => {
    const bars = chart.bars.filter((bar) => bar[3] === index);
    const marks = chart.marks.filter((mark) => mark[2] === index);
    const found = bars.map((bar) => isWanted?.(texts[bar[4]]));
    const pattern = style.hatched ? { shape: "/", size: 5, solidity: 0.35, fgcolor: style.colour, bgcolor: "#fff" } : {};
    return [{
      type: "bar", orientation: "h", name: plain(style.name), width: style.thickness,
      y: bars.map((bar) => bar[0]), base: bars.map((bar) => bar[1]), x: bars.map((bar) => Math.max(bar[2] - bar[1], shortest)),
      text: bars.map((bar) => plain(texts[bar[4]])), textposition: "inside", insidetextanchor: "middle", textangle: 0,
      insidetextfont: { color: style.hatched ? "#1f2328" : "#fff", size: 10 }, hoverinfo: "text",
      hovertext: bars.map(([row, start, end, , label, detail]) =>
        `<b>${plain(texts[label] || style.name)}</b><br>${placeOf(row)}` +
        `${position(start)} – ${position(end)}<br>${wrapped(texts[detail])}`),
      marker: {
        color: style.colour, pattern, opacity: isWanted ? found.map((hit) => (hit ? 1 : 0.25)) : 1,
        line: isWanted ? { color: "#000", width: found.map((hit) => (hit ? 2 : 0)) }
          : { color: bars.map((bar) => (style.hatched || bar[2] - bar[1] < narrow ? style.colour : "#fff")), width: 0.6 },
      },
    }, {
      type: "scatter", mode: "markers", name: plain(style.name), hoverinfo: "text",
      y: marks.map((mark) => mark[0]), x: marks.map((mark) => mark[1]), hovertext: marks.map((mark) => wrapped(mark[3])),
      marker: { color: style.colour, symbol: "x-thin", size: 8, line: { color: style.colour, width: 2 } },
    }].filter((trace) => trace.x.length);
  });
  return [traces, {
    height: 110 + chart.rows.length * (chart.rows.length > 20 ? 22 : 30), barmode: "overlay",
    uniformtext: { mode: "hide", minsize: 9 },
    xaxis,
    yaxis: {
      tickvals: chart.rows.map((_, row) => row), ticktext: chart.rows.map(plain), range: [chart.rows.length - 0.5, -0.5],
      title: { text: plain(chart.row_title) }, fixedrange: true, automargin: true, zeroline: false,
      showgrid: true, gridcolor: "#f3f5f7",
    },
  }];
}

function linesFigure(chart) {
  const named = new Set();
  const traces = chart.series.map((series) => {
    const first = !named.has(series.name);
    const found = isWanted?.(series.label);
    named.add(series.name);
    return {
      type: "scatter", mode: ["dots", "ring"].includes(series.shape) ? "markers" : "lines", x: series.x, y: series.y,
      name: plain(series.name), legendgroup: plain(series.name), showlegend: first,
      opacity: isWanted && series.label && !found ? 0.2 : 1, cliponaxis: !chart.counts,
      marker: series.shape === "ring" ? { color: series.colour, size: 19, symbol: "circle-open", line: { width: 2 } }
        : { color: series.colour, size: chart.counts ? 11 : 6 },
      line: {
        color: series.colour, width: found ? 3.5 : series.label ? 1.3 : 2,
        shape: series.shape === "steps" ? "hv" : "linear", dash: series.shape === "dashes" ? "dash" : "solid",
      },
      hoverinfo: "text",
      hovertext: series.x.map((x, index) => `<b>${plain(series.label || series.name)}</b><br>` +
        `${chart.unit ? x : moment(x)}: ${wrapped(texts[series.details[index]] ?? String(series.y[index]))}`),
    };
  });
  const yaxis = { title: { text: plain(chart.y_title) }, gridcolor: GRID, automargin: true, rangemode: "tozero" };
  const height = chart.y_ticks.length ? Math.min(700, 300 + 18 * chart.y_ticks.length) : 320;
  if (chart.y_ticks.length) {
    Object.assign(yaxis, {
      tickvals: chart.y_ticks.map((tick) => tick[0]), ticktext: spacedLabels(chart.y_ticks, height - 90).map(plain),
      autorange: "reversed", zeroline: false,
    });
  }
  return [traces, { height, yaxis, xaxis: xAxis(chart, chart.series.flatMap((series) => series.x)) }];
}

function drawPlot(target, chart, width) {
  const [traces, layout] = (chart.kind === "bars" ? barsFigure : linesFigure)(chart);
  target.style.height = `${layout.height}px`;
  const top = layout.height > TALL && !chart.unit ? 32 : 0;
  if (top) {
    layout.xaxis2 = { ...layout.xaxis, matches: "x", overlaying: "x", side: "top" };
    traces.push({ xaxis: "x2", x: [], y: [], showlegend: false });
  }
  Plotly.react(target, traces, {
    ...layout, width, margin: { l: 60, r: 24, t: 34 + top, b: 34 }, hovermode: "closest", showlegend: true,
    font: { family: "system-ui, sans-serif", size: 11 }, hoverlabel: { align: "left" },
    legend: { orientation: "h", x: 0, y: 1 + top / layout.height, yanchor: "bottom" },
  }, { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] });
  target.removeAllListeners("plotly_relayout");
  target.on("plotly_relayout", (change) => {
    if (chart.unit || "xaxis.tickvals" in change) return;
    const { tickvals, ticktext } = clockTicks(target.layout.xaxis.range);
    const atTop = top ? { "xaxis2.tickvals": tickvals, "xaxis2.ticktext": ticktext } : {};
    Plotly.relayout(target, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext, ...atTop });
  });
}
