// Draws the page, and again whenever the reader chooses.

// What A4 leaves between the margins of style.css.
const PRINTED_WIDTH = 672;

let drawnFor = "";
let printing = false;

function update() {
  const view = currentView();
  const missing = withoutBranches(view.site);
  showControls(view);
  show("notices", notices(view));
  show("design", designValues(view));
  show("curves", curvesFigure(view));
  show("spectra", spectraFigure(view));
  show("rates", ratesTable(view));
  show("tornado", missing ? note(withCode(missing)) : tornadoFigure(view));
  show("variance", !missing && varianceFigure(view));
  show("tree", tree.sets.length > 0 && treeFigure(view));
  // The rest is slow to draw, and does not change while a slider is dragged.
  const source = byId("source").value;
  const choice = [view.site.number, view.imt, view.years, view.moved, source, size.wide].join();
  if (choice !== drawnFor) updateUnweighted(view);
  drawnFor = choice;
  for (const cell of document.querySelectorAll("td.chosen")) {
    const scroll = cell.closest(".scroll");
    scroll.scrollLeft += cell.getBoundingClientRect().right - scroll.getBoundingClientRect().right;
  }
}

function updateUnweighted(view) {
  const ranked = rankedSources(view);
  const withCurves = ranked.filter((source) => source.curve !== null);
  const parts =
    view.site.sources && pair(sourceCurvesFigure(view, withCurves), sharesFigure(view, withCurves));
  const source = WITH_CELLS[byId("source").value];
  show("earthquakes", earthquakes(view));
  show("map", run.map && hazardMap(view));
  show("sources", sourcesTable(view, ranked), parts);
  show("geometry", pair(geometryFigures(view, ranked)));
  show(
    "cells",
    source?.rate !== undefined && pair(cellFigures(view, source)),
    source && planesTable(source),
  );
}

function refit() {
  const width = printing ? PRINTED_WIDTH : document.querySelector("main").clientWidth;
  if (width === size.wide) return;
  // A page in a hidden frame has no width.
  fitTo(Math.max(width, 280));
  update();
}

show("facts", facts());
byId("tree").parentElement.hidden = !tree.sets.length;
byId("map").parentElement.hidden = !run.map;
byId("weighing").open = getComputedStyle(document.body).display === "grid";
show("provenance", provenance());
buildControls(update);
refit();
// Once more, since a scroll bar may have come with the figures.
refit();
addEventListener("resize", refit);
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    printing = event === "beforeprint";
    refit();
  });
}
