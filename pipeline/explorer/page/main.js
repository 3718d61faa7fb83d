// Keeps the page in step with the state. One view is asked for at a time, and the last one wins.

let view = null;
let isAsking = false;
let isOutdated = false;

function showFault(message) {
  byId("fault").textContent = message;
  byId("fault").hidden = !message;
}

async function show(found) {
  view = found;
  byId("shown").hidden = false;
  const list = (id, tag, lines) => byId(id).replaceChildren(...lines.map((it) => element(tag, {}, it)));
  byId("title").textContent = view.title;
  list("subtitles", "div", view.subtitles);
  list("warnings", "li", view.warnings);
  list("notes", "li", view.notes);
  for (const name of ["values", "target"]) {
    byId(`query-${name}`).textContent = view.queries[name] ?? "";
    byId(`query-${name}`).parentElement.hidden = !view.queries[name];
  }
  setProbes(view.probes);
  byId("units").hidden = !output().isInBasisPoints;
  byId("history").hidden = !(probes[0].subjects && layoutOfOne());
  await draw();
  pointOutChosen();
}

async function redraw() {
  isOutdated = true;
  if (isAsking) return;
  isAsking = true;
  byId("view").ariaBusy = "true";
  while (isOutdated) {
    isOutdated = false;
    try {
      const asked = request();
      const found = await fetchView(asked);
      // While a slider is dragged, views on the way are shown; one of another chart is not.
      const chartOf = ({ output, x, y, lines }) => String([output, x, y, lines]);
      if (chartOf(asked) === chartOf(request())) await show(found);
      showFault("");
    } catch (error) {
      view = null; // an old chart under new settings would mislead
      byId("shown").hidden = true;
      showFault(error.message);
    }
  }
  remember();
  isAsking = false;
  byId("view").ariaBusy = "false";
}

// After a change that makes it another chart.
function rearrange() {
  state.axes = axesOf(layout());
  [zoom, kept] = [{}, []];
  moveCursor(null);
  showControls();
  redraw();
}

for (const button of document.querySelectorAll("[data-format]")) {
  button.onclick = () => download(button.dataset.format).catch((error) => showFault(error.message));
}
for (const button of document.querySelectorAll(".query button")) {
  button.onclick = () => {
    getSelection().selectAllChildren(button.previousElementSibling);
    navigator.clipboard?.writeText(button.previousElementSibling.textContent).catch(() => {});
  };
}
recall();
listenToControls();
listenToChart();
listenToZoom();
rearrange();
