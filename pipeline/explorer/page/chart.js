// Hands a view's figure to Plotly, and turns a zoom into a narrower view where the cube has more.

const MOST_NAMED_ROWS = 60;
const ROWS_AT_AN_END = 40;
const MANY_DOTS = 1000;
const SPOTS = 400; // along each side of the chart
const ROW_PIXELS = 15;
const AXIS_LOOK = { automargin: true, zeroline: false, showline: true, ticks: "outside", ticklen: 4 };
const LOOK = { gridcolor: "#e6e6e6", linecolor: "#666666", tickcolor: "#666666", ...AXIS_LOOK };
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, typesetMath: false };

let zoom = {}; // for each of xaxis and yaxis, a range within the view that is drawn

// Plotly reads a few HTML tags in any text.
function escaped(text) {
  return element("span", {}, text).innerHTML;
}

function rowAxis() {
  const axis = axes.get(view.figure.layout.yaxis.meta);
  return axis?.kind === "name" ? axis : null;
}

function figureOf() {
  const figure = structuredClone(view.figure);
  const font = { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#222222" };
  Object.assign(figure.layout, { font, hovermode: false, margin: { l: 8, r: 16, t: 34, b: 8 } });
  for (const name of ["xaxis", "yaxis"]) {
    Object.assign(figure.layout[name], LOOK, zoom[name] && { range: [...zoom[name]] });
  }
  if (zoom.yaxis && rowAxis()) nameRows(figure);
  for (const trace of figure.data) {
    if (trace.mode !== "markers") continue;
    trace.cliponaxis = Boolean(zoom.xaxis || zoom.yaxis);
    if (trace.x.shape > MANY_DOTS) Object.assign(trace, dotsInSight(trace, figure.layout));
  }
  return figure;
}

// Of thousands of dots, one for each pixel or two that they cover, since each is slow to draw.
function dotsInSight(trace, { xaxis, yaxis }) {
  const [x, y] = [trace.x, trace.y].map((it) => new Float64Array(bytesOf(it.bdata).buffer));
  const share = (value, { type, range: [low, high] }) =>
    ((type === "log" ? Math.log10(value) : value) - low) / (high - low);
  const sighted = new Map();
  x.forEach((_, place) => {
    const spot = [share(x[place], xaxis), share(y[place], yaxis)];
    const key = String(spot.map((it) => Math.round(SPOTS * it)));
    if (spot.every((it) => Math.abs(it - 0.5) < 0.501)) sighted.set(key, place);
  });
  const places = [...sighted.values()];
  return { x: places.map((place) => x[place]), y: places.map((place) => y[place]) };
}

// Among thousands of rows, those in sight are named once they are few enough.
function nameRows({ data, layout: { yaxis } }) {
  const { rows, facts } = probes[0];
  const first = Math.max(Math.ceil(yaxis.range[0]), 0);
  const count = Math.min(Math.floor(yaxis.range[1]), rows - 1) - first + 1;
  if (count > MOST_NAMED_ROWS) return;
  yaxis.tickvals = Array.from({ length: count }, (_, place) => first + place);
  yaxis.ticktext = yaxis.tickvals.map((row) => escaped(facts[0].values.at(row, 0)));
  yaxis.title.text = "";
  for (const { marker } of data) if (marker?.size) marker.size = Math.max(marker.size, 7);
}

async function draw() {
  const { data, layout: frame } = figureOf();
  const named = rowAxis() ? frame.yaxis.tickvals.length : 0;
  const isCrowded = Boolean(rowAxis()) && !view.figure.layout.yaxis.tickvals.length;
  const isNarrowed = layout().drawn.some((name) => state.ranges[name]?.some(Boolean));
  byId("highest").hidden = byId("lowest").hidden = !isCrowded;
  byId("whole").hidden = !(zoom.xaxis || zoom.yaxis || isNarrowed);
  byId("chart").style.minHeight = `${90 + ROW_PIXELS * named}px`;
  const isFirst = !byId("plot").layout;
  const size = { width: byId("plot").clientWidth, height: byId("plot").clientHeight };
  await Plotly.react("plot", data, { ...frame, ...size }, CONFIG);
  if (isFirst) byId("plot").on("plotly_relayout", zoomed);
  moveCursor(cursor);
}

function zoomed(change) {
  let asksAgain = false;
  for (const name of ["xaxis", "yaxis"].filter((it) => `${it}.range[0]` in change)) {
    const { meta, type, range: ends } = byId("plot").layout[name];
    const axis = axes.get(meta);
    zoom[name] = [...ends];
    if (!isLive || !axis || axis.kind === "name") continue;
    const [low, high] = ends.map((end) => (type === "log" ? 10 ** end : end));
    const from = axis.stops.findLast((stop) => positionOn(axis, stop) <= low);
    const to = axis.stops.find((stop) => positionOn(axis, stop) >= high);
    state.ranges[meta] = [from ?? "", to ?? ""];
    delete zoom[name];
    asksAgain = true;
  }
  if (!asksAgain) return draw();
  if (!rowAxis()) zoom = {}; // the values in the narrower view get a scale of their own
  showControls();
  redraw();
}

function listenToZoom() {
  const showRows = (first) => {
    zoom = { yaxis: [first - 0.6, first + ROWS_AT_AN_END - 0.4] };
    draw();
  };
  byId("highest").onclick = () => showRows(probes[0].rows - ROWS_AT_AN_END);
  byId("lowest").onclick = () => showRows(0);
  byId("whole").onclick = () => {
    for (const name of layout().drawn) delete state.ranges[name];
    zoom = {};
    showControls();
    redraw();
  };
  addEventListener("resize", () => view && draw());
}
