// Choosing, searching and printing the charts.
const PRINT_WIDTH = 1500; // A3 landscape within its margins
const DRAW = { bars: drawPlot, lines: drawPlot, roster: drawRoster, map: drawMap, schematic: drawSchematic };

function labelsOf(chart) {
  if (chart.kind === "roster") return chart.rows.flatMap((row) => rosters.rows[row].workings.map((bar) => unpacked(bar).label));
  if (chart.kind === "bars") return chart.bars.map((bar) => texts[bar[4]]);
  return chart.kind === "lines" ? chart.series.map((series) => series.label) : [];
}

function printedSheet(figure, chart, place) {
  const sheet = html("div", "", "sheet");
  const heading = html("h3", `${figure.querySelector("h3").textContent} · ${chart.title}`);
  heading.append(html("span", `${document.querySelector("h1").textContent} · ${place}`, "note"));
  sheet.append(heading, ...rosterSheet(chart, PRINT_WIDTH, chart.extent), html("p", figure.querySelector(".note")?.textContent, "key"));
  return sheet;
}

function mountPrinting(figure, charts) {
  const sheets = figure.querySelector(".sheets");
  const choose = (isOn) => {
    document.body.classList.toggle("one-gallery", isOn);
    figure.classList.toggle("chosen", isOn);
  };
  figure.querySelector(".print").addEventListener("click", () => {
    choose(true);
    print();
  });
  addEventListener("beforeprint", () => {
    sheets.replaceChildren(...charts.map((chart, index) => printedSheet(figure, chart, `sheet ${index + 1} of ${charts.length}`)));
  });
  addEventListener("afterprint", () => {
    sheets.replaceChildren();
    choose(false);
  });
}

function mount(figure, charts) {
  const [select, target] = [figure.querySelector("select"), figure.querySelector(".chart")];
  const draw = (width) => {
    const chart = charts[select.selectedIndex];
    DRAW[chart.kind](target, chart, width);
  };
  draw();
  select.addEventListener("change", () => draw());
  for (const button of figure.querySelectorAll("button[data-step]")) {
    button.addEventListener("click", () => {
      select.selectedIndex = (select.selectedIndex + Number(button.dataset.step) + charts.length) % charts.length;
      draw();
    });
  }
  if (["roster", "map", "schematic"].includes(charts[0].kind)) addEventListener("resize", () => draw());
  if (figure.classList.contains("in-sheets")) {
    mountPrinting(figure, charts);
  } else {
    addEventListener("beforeprint", () => draw(PRINT_WIDTH));
    addEventListener("afterprint", () => draw());
  }
  return function showSearch() {
    const holds = charts.map((chart) => Boolean(isWanted) && labelsOf(chart).some(isWanted));
    charts.forEach((chart, index) => { select.options[index].textContent = (holds[index] ? "● " : "") + chart.title; });
    if (holds.includes(true) && !holds[select.selectedIndex]) select.selectedIndex = holds.indexOf(true);
    draw();
    return holds.filter(Boolean).length;
  };
}

const views = [...document.querySelectorAll(".gallery")].map((figure, index) => mount(figure, galleries[index]));

function search(query) {
  // A whole train number wins over numbers that merely contain it.
  const isExactly = (label) => label.toLowerCase().split(/ [→+] /).includes(query);
  const contains = (label) => label.toLowerCase().includes(query);
  const exact = galleries.flat().some((chart) => labelsOf(chart).some(isExactly));
  isWanted = query ? (exact ? isExactly : contains) : null;
  const count = views.reduce((sum, show) => sum + show(), 0);
  document.getElementById("found").textContent = !query ? "" : count ? `in ${count} chart${count > 1 ? "s" : ""}` : "not found";
}

let pendingSearch;
document.getElementById("search").addEventListener("input", (event) => {
  clearTimeout(pendingSearch);
  pendingSearch = setTimeout(() => search(event.target.value.trim().toLowerCase()), 250);
});
