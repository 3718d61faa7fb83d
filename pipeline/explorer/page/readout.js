// The values at the point nearest to the pointer, or at the one that the arrow keys have reached.
// Each is a number that the view holds: nothing is worked out here.

const REACH = 9; // pixels within which something laid over the chart is read in its place

let probes = [];
let cursor = null; // a layer, a row and a column

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  return bytes;
}

function decoded({ shape, dtype, bdata, texts }) {
  const [rows, columns] = shape.split(",").map(Number);
  const values = texts ?? (dtype === "f8" ? new Float64Array(bytesOf(bdata).buffer) : bytesOf(bdata));
  const at = (row, column) => values[(rows > 1 ? row : 0) * columns + (columns > 1 ? column : 0)];
  return { rows, columns, at };
}

function setProbes(given) {
  probes = given.map((probe) => {
    const [x, y] = [probe.x, probe.y].map(decoded);
    return {
      ...{ x, y, rows: Math.max(x.rows, y.rows), columns: Math.max(x.columns, y.columns) },
      subjects: probe.subjects && decoded(probe.subjects),
      facts: probe.facts.map((fact) => ({ ...fact, values: decoded(fact.values) })),
    };
  });
}

// From a place on the scales to pixels within the chart.
function toPixels() {
  const frame = byId("plot").querySelector(".nsewdrag").getBoundingClientRect();
  const chart = byId("chart").getBoundingClientRect();
  const [across, up] = ["xaxis", "yaxis"].map((name) => byId("plot").layout[name].range);
  const share = (value, [low, high]) => (value - low) / (high - low);
  const isInside = (value, range) => Math.abs(share(value, range) - 0.5) < 0.502;
  return {
    x: (x) => (isInside(x, across) ? frame.left - chart.left + frame.width * share(x, across) : NaN),
    y: (y) => (isInside(y, up) ? frame.bottom - chart.top - frame.height * share(y, up) : NaN),
  };
}

function leastOf(count, distance) {
  let best = { place: -1, distance: Infinity };
  for (let place = 0; place < count; place++) {
    if (distance(place) < best.distance) best = { place, distance: distance(place) };
  }
  return best;
}

function nearest(probe, pixels, left, top) {
  const { x, y, rows, columns } = probe;
  const right = (row, column) => Math.abs(pixels.x(x.at(row, column)) - left);
  const down = (row, column) => Math.abs(pixels.y(y.at(row, column)) - top);
  if (x.rows === 1 && y.columns === 1) {
    const [row, column] = [leastOf(rows, (it) => down(it, 0)), leastOf(columns, (it) => right(0, it))];
    return { row: row.place, column: column.place, distance: Math.hypot(row.distance, column.distance) };
  }
  // A ranking is read by its rows, and lines by their steps.
  const { kind } = layout();
  const [wide, tall] = kind === "ranking" ? [0.02, 1] : kind === "lines" ? [1, 0.2] : [1, 1];
  const split = (place) => [Math.floor(place / columns), place % columns];
  const away = (place) => Math.hypot(wide * right(...split(place)), tall * down(...split(place)));
  const { place, distance } = leastOf(rows * columns, away);
  return { row: split(place)[0], column: split(place)[1], distance };
}

function point(event) {
  const chart = byId("chart").getBoundingClientRect();
  const pixels = toPixels();
  const [left, top] = [event.clientX - chart.left, event.clientY - chart.top];
  const found = probes.map((probe, layer) => ({ layer, ...nearest(probe, pixels, left, top) }));
  const best = found.findLast((it) => it.distance < (it.layer ? REACH : Infinity));
  moveCursor(event.target.closest(".nsewdrag") ? best : null);
}

function figure(value) {
  if (Number.isNaN(value)) return "no value";
  if (!Number.isFinite(value)) return value > 0 ? "no limit" : "minus infinity";
  if (value && Math.abs(value) < 1e-4) return String(Number(value.toExponential(5)).toExponential());
  const digits = Math.abs(value) < 1e6 ? { maximumSignificantDigits: 6 } : { maximumFractionDigits: 0 };
  return value.toLocaleString("en-US", digits);
}

// A fact in words, or nothing if it is a doubt that does not arise here.
function told(fact, row, column) {
  const value = fact.values.at(row, column);
  if (typeof value === "string") return value;
  if (!Object.keys(fact.words).length) return value;
  return fact.words[value] ?? (fact.is_alarm ? "" : value);
}

function moveCursor(to) {
  const probe = to && probes[to.layer];
  const within = (place, count) => Math.max(0, Math.min(place, count - 1));
  cursor = probe && { ...to, row: within(to.row, probe.rows), column: within(to.column, probe.columns) };
  byId("cursor").hidden = true;
  if (!cursor) return byId("readout").replaceChildren();

  const { row, column } = cursor;
  const lines = probe.facts.flatMap((fact) => {
    const value = told(fact, row, column);
    if (value === "") return [];
    const text = element("b", {}, typeof value === "string" ? value : figure(value));
    const label = fact.label ? element("span", {}, `${fact.label}: `) : "";
    const unit = fact.unit && Number.isFinite(value) ? element("span", {}, ` (${fact.unit})`) : "";
    return element("div", { className: fact.is_alarm ? "alarm" : "" }, label, text, unit);
  });
  byId("readout").replaceChildren(...lines);

  const pixels = toPixels();
  const [left, top] = [pixels.x(probe.x.at(row, column)), pixels.y(probe.y.at(row, column))];
  const { offsetWidth: width, offsetHeight: height } = byId("readout");
  const isRight = left > byId("chart").clientWidth / 2;
  byId("cursor").hidden = Number.isNaN(left + top);
  Object.assign(byId("cursor").style, { left: `${left}px`, top: `${top}px` });
  byId("readout").style.left = `${(isRight ? left - width - 12 : left + 12) || 0}px`;
  byId("readout").style.top = `${Math.max(top - height - 12, 0) || 0}px`;
}

function press(event) {
  const at = cursor ?? start(0);
  const stride = event.shiftKey ? 10 : 1;
  const moves = {
    ArrowLeft: { column: at.column - stride },
    ArrowRight: { column: at.column + stride },
    ArrowUp: { row: at.row + stride },
    ArrowDown: { row: at.row - stride },
    Home: { row: 0, column: 0 },
    End: { row: Infinity, column: Infinity },
    PageDown: start((at.layer + 1) % probes.length),
    PageUp: start((at.layer + probes.length - 1) % probes.length),
  };
  if (event.key in moves) moveCursor({ ...at, ...moves[event.key] });
  else if (event.key === "Enter") follow(cursor);
  else if (event.key === "Escape") moveCursor(null);
  else return;
  event.preventDefault();
}

// One name alone makes no ranking, so it is pointed out among the rest.
function pointOutChosen() {
  const [name, another] = state.chosen[layout().drawn[0]] ?? [];
  const { rows, columns, subjects } = probes[0];
  for (let place = 0; name && !another && subjects && place < rows * columns; place++) {
    const [row, column] = [Math.floor(place / columns), place % columns];
    if (subjects.at(row, column) === name) return moveCursor({ layer: 0, row, column });
  }
}

// A ranking starts from its top.
function start(layer) {
  return { layer, row: layout().kind === "ranking" ? Infinity : 0, column: 0 };
}

// The layout that shows one bank along another axis, by date if there is one.
function layoutOfOne() {
  const alone = (it) => it.kind === "lines" && !it.lines && it.held.includes(cube.subject);
  const found = output().layouts.filter(alone);
  return found.find((it) => axes.get(it.x).kind === "date") ?? found[0];
}

function follow(at) {
  const subject = at && probes[at.layer].subjects?.at(at.row, at.column);
  if (!subject || !layoutOfOne()) return;
  state.held[cube.subject] = subject;
  state.axes = axesOf(layoutOfOne());
  rearrange();
}

function listenToChart() {
  const chart = byId("chart");
  chart.addEventListener("pointermove", (event) => event.buttons || point(event));
  chart.addEventListener("pointerleave", () => moveCursor(null));
  chart.addEventListener("keydown", press);
  chart.addEventListener("focus", () => cursor || moveCursor(start(0)));
  chart.addEventListener("blur", () => moveCursor(null));
  // Plotly covers the page while a button is down, so no click reaches the chart.
  chart.addEventListener("pointerdown", (down) => {
    point(down);
    const at = down.button === 0 && down.pointerType === "mouse" ? cursor : null;
    const isClick = (up) => Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 3;
    addEventListener("pointerup", (up) => isClick(up) && follow(at), { once: true });
  });
}
