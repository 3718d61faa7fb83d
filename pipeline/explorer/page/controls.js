// The controls beside the chart. Each changes the state, and then calls `redraw` or `rearrange`.

const MOST_SUGGESTED = 50;

function showControls() {
  const shown = layout();
  const { layouts, isFlag, isInBasisPoints } = output();
  const title = (name) => (axes.get(name) ?? outputs.get(name))?.title ?? name;
  const second = (it) =>
    it.y ? `${title(it.y)}, as a heat map`
    : it.lines ? `${title(it.lines)}, in colours`
    : "None";
  const across = [...new Set(layouts.map((it) => it.x))];
  const named = (it) => [it.name, it.title];
  const seconds = layouts.filter((it) => it.x === shown.x);
  const valueOf = (it) => JSON.stringify(axesOf(it));
  offer("output", cube.outputs.map(named), state.output);
  offer("also", [["", "Nothing else"], ...companions().map(named)], request().also);
  offer("x", across.map((name) => [name, title(name)]), shown.x);
  offer("second", seconds.map((it) => [valueOf(it), second(it)]), valueOf(shown));

  const drawn = isLive ? shown.drawn.map((name) => axes.get(name)) : [];
  byId("drawn").replaceChildren(...drawn.map((it) => (it.kind === "name" ? chooser : range)(it)));
  const held = shown.held.map((name) => axes.get(name)).filter((axis) => axis.stops.length > 1);
  byId("held").replaceChildren(
    ...held.map((axis) => slider(axis, state.held[axis.name], (it) => (state.held[axis.name] = it))),
  );

  byId("extras").hidden = !isLive;
  byId("target").value = state.target;
  byId("target-unit").textContent = isInBasisPoints ? "bp" : "";
  byId("log").checked = state.log;
  byId("keep").checked = kept.length > 0;
  byId("banks").checked = state.showsBanks;
  const offered = { target: shown.takes_target, log: !isFlag, keep: !isFlag, banks: shown.takes_banks };
  for (const id in offered) byId(id).parentElement.hidden = !offered[id];
  const dates = { ...cube.banks, name: "banks", title: "Their date", kind: "date" };
  const dated = request().banks ? [slider(dates, state.banksDate, (it) => (state.banksDate = it))] : [];
  byId("banks-date").replaceChildren(...dated);
}

function offer(id, choices, chosen) {
  byId(id).replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
  byId(id).value = chosen;
  byId(id).parentElement.hidden = id === "also" && choices.length < 2;
}

function titleOn(axis, stop) {
  return axis.titles?.[axis.stops.indexOf(stop)] ?? stop;
}

function positionOn(axis, stop) {
  return axis.kind === "date" ? Date.parse(stop) / 864e5 : Number(stop);
}

// The number of the stop that is at some text, or nearest to it.
function stopNear(axis, text) {
  if (axis.stops.includes(text) || axis.kind === "name") return axis.stops.indexOf(text);
  const gaps = axis.stops.map((stop) => Math.abs(positionOn(axis, stop) - positionOn(axis, text)));
  return gaps.indexOf(Math.min(...gaps));
}

function heading(axis) {
  return element("span", {}, axis.title, " ", element("small", {}, axis.unit ?? ""));
}

// A box that suggests the names which hold what is typed, and reports the one picked.
function finder(axis, box, onFound) {
  const list = element("datalist", { id: `names-${cube.axes.indexOf(axis)}` });
  const matches = () => {
    const typed = box.value.trim().toLowerCase();
    return axis.titles.filter((title) => title.toLowerCase().includes(typed));
  };
  box.setAttribute("list", list.id);
  box.onfocus = () => box.select();
  box.oninput = () => {
    box.setCustomValidity("");
    list.replaceChildren(...matches().slice(0, MOST_SUGGESTED).map((title) => new Option(title)));
  };
  box.onchange = () => {
    if (!box.value) return;
    const found = matches();
    const exact = Math.max(axis.titles.indexOf(box.value), axis.stops.indexOf(box.value));
    const place = exact < 0 && found.length === 1 ? axis.titles.indexOf(found[0]) : exact;
    box.setCustomValidity(place < 0 ? `${found.length} names match. Pick one.` : "");
    if (box.reportValidity()) onFound(axis.stops[place]);
  };
  return list;
}

// A slider over the grid points, and a box in which a value between them can be typed.
function slider(axis, value, hold) {
  const box = element("input", { autocomplete: "off" });
  const bar = element("input", { type: "range", max: axis.stops.length - 1 });
  const label = element("label", { className: `inline ${axis.kind}` }, heading(axis), box);
  const show = (stop) => {
    const isOnGrid = axis.kind === "number" && axis.stops.includes(stop);
    box.value = isOnGrid ? String(Number(Number(stop).toPrecision(6))) : titleOn(axis, stop);
    bar.setAttribute("aria-valuetext", box.value);
    if (stopNear(axis, stop) >= 0) bar.value = stopNear(axis, stop);
  };
  const move = (stop) => {
    hold(stop);
    show(stop);
    redraw();
  };
  bar.setAttribute("aria-label", `${axis.title} slider`);
  bar.oninput = () => move(axis.stops[bar.value]);
  box.onchange = () => {
    const typed = box.value.trim();
    const isFree = isLive && axis.kind === "number" && typed;
    move(isFree ? typed : (axis.stops[stopNear(axis, typed)] ?? axis.stops[bar.value]));
  };
  show(value);
  return element("div", {}, label, bar, axis.kind === "name" ? finder(axis, box, move) : "");
}

function range(axis) {
  const boxes = ["from", "to"].map((word, end) => {
    const stop = axis.stops.at(-end);
    const placeholder = axis.kind === "number" ? Number(Number(stop).toPrecision(4)) : stop;
    const box = element("input", { placeholder, value: state.ranges[axis.name]?.[end] ?? "" });
    box.setAttribute("aria-label", `${axis.title} ${word}`);
    box.onchange = () => {
      state.ranges[axis.name] = boxes.map((it) => it.value.trim());
      redraw();
    };
    return box;
  });
  const name = element("small", {}, axis.kind === "date" ? "" : axis.title);
  return element("div", { className: `inline range ${axis.kind}` }, name, boxes[0], "–", boxes[1]);
}

function chooser(axis) {
  const box = element("input", { placeholder: "Type a name", autocomplete: "off" });
  const chips = element("div", { className: "chips" });
  const choose = (names) => {
    state.chosen[axis.name] = [...new Set(names)];
    box.value = "";
    showChips();
    box.focus();
    zoom = {};
    redraw();
  };
  const chip = (name) => {
    const button = element("button", {}, `${titleOn(axis, name)} ×`);
    button.setAttribute("aria-label", `Remove ${titleOn(axis, name)}`);
    button.onclick = () => choose(chosenOn(axis).filter((other) => other !== name));
    return button;
  };
  const showChips = () => chips.replaceChildren(...chosenOn(axis).map(chip));
  const list = finder(axis, box, (name) => choose([...chosenOn(axis), name]));
  const label = element("label", { className: "inline name" }, `Pick by ${axis.title.toLowerCase()}`, box);
  showChips();
  return element("div", {}, label, list, chips);
}

function listenToControls() {
  const on = (id, change, then) =>
    byId(id).addEventListener("change", (event) => {
      change(event.target);
      then();
    });
  const swap = (x) => state.axes.map((name, place) => (!place ? x : name === x ? state.axes[0] : name));
  on("output", (it) => Object.assign(state, { output: it.value, target: "" }), rearrange);
  on("also", (it) => (state.also = it.value), rearrange);
  on("x", (it) => (state.axes = swap(it.value)), rearrange);
  on("second", (it) => (state.axes = JSON.parse(it.value)), rearrange);
  on("log", (it) => (state.log = it.checked), rearrange);
  on("banks", (it) => (state.showsBanks = it.checked), rearrange);
  on("target", (it) => (state.target = it.value.trim()), redraw);
  on("keep", (it) => (kept = (it.checked && view?.spread) || []), redraw);
}
