// What the reader has chosen, and the view that it asks for. Text enters the page only as text.

const byId = (id) => document.getElementById(id);
const cube = JSON.parse(byId("cube").textContent);
const axes = new Map(cube.axes.map((axis) => [axis.name, axis]));
const outputs = new Map(cube.outputs.map((output) => [output.name, output]));
const isLive = !cube.saved;

const state = {
  ...cube.first,
  also: "",
  axes: axesOf(outputs.get(cube.first.output).layouts[0]),
  held: Object.fromEntries(cube.axes.map((axis) => [axis.name, axis.start])),
  ranges: {}, // the ends of an axis on the chart, as typed
  chosen: {}, // the names on the chart, if not all
  showsBanks: Boolean(cube.banks),
  banksDate: cube.banks?.start ?? "",
};
let kept = []; // the values for which the scale leaves room

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function axesOf(layout) {
  return [layout.x, layout.y ?? "", layout.lines ?? ""];
}

function output() {
  return outputs.get(state.output);
}

// The layout on offer that is most like the one asked for. The earlier wins a tie.
function layout() {
  const likeness = (offered) => {
    const [x, y, lines] = axesOf(offered).map((name, place) => name === state.axes[place]);
    return x ? 2 + (y && lines) : 0;
  };
  return output().layouts.reduce((best, it) => (likeness(it) > likeness(best) ? it : best));
}

// The outputs that can share this chart and its scale.
function companions() {
  const { kind, lines } = layout();
  const own = output();
  const hasRoom = kind === "lines" || (["ranking", "scatter"].includes(kind) && !lines);
  const isAlike = (it) => it.unit === own.unit && String(it.dims) === String(own.dims);
  const isOffered = isLive && hasRoom && !own.isFlag;
  return cube.outputs.filter((it) => isOffered && it !== own && !it.isFlag && isAlike(it));
}

// Too many lines cannot be told apart, so they start from the name that was last held.
function chosenOn(axis) {
  const chosen = state.chosen[axis.name] ?? [];
  const isCrowded = layout().lines === axis.name && axis.stops.length > cube.mostLines;
  return isCrowded && !chosen.length ? [state.held[axis.name]] : chosen;
}

function request() {
  const shown = layout();
  let [x, y, lines] = axesOf(shown);
  const at = Object.fromEntries(shown.held.map((name) => [name, state.held[name]]));
  for (const name of isLive ? shown.drawn : []) {
    const axis = axes.get(name);
    const chosen = axis.kind === "name" ? chosenOn(axis) : [];
    const [from, to] = state.ranges[name] ?? [];
    if (chosen.length > 1 || (chosen.length && name !== shown.drawn[0])) at[name] = chosen.join(",");
    if (chosen.length === 1 && name !== shown.drawn[0]) y = lines = "";
    if (from || to) at[name] = `${from || axis.stops[0]}:${to || axis.stops.at(-1)}`;
  }
  // A plain number is in the unit that the chart shows.
  const isPlain = output().isInBasisPoints && /[\d.]$/.test(state.target);
  return {
    output: state.output,
    also: companions().some((it) => it.name === state.also) ? state.also : "",
    ...{ x, y, lines, at, kept },
    log: state.log && !output().isFlag,
    target: shown.takes_target ? state.target + (isPlain ? "bp" : "") : "",
    banks: shown.takes_banks && state.showsBanks ? state.banksDate : "",
  };
}

// The address keeps the view, so that it outlasts a reload and can be bookmarked.
function remember() {
  try {
    history.replaceState(null, "", `#${encodeURIComponent(JSON.stringify(state))}`);
  } catch {
    // Some browsers limit how often it may change.
  }
}

function recall() {
  try {
    const old = JSON.parse(decodeURIComponent(location.hash.slice(1)));
    const fits = Object.keys(state).every((key) => typeof old[key] === typeof state[key]);
    if (fits && outputs.has(old.output) && cube.axes.every((axis) => axis.name in old.held)) {
      Object.assign(state, old);
    }
  } catch {
    // The address holds no view.
  }
}
