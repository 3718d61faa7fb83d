// Where views and downloads come from: the server, or the page itself if it was saved.

const saved = new Map((cube.saved ?? []).map(([key, packed]) => [JSON.stringify(key), packed]));

async function fromServer(path, asked, more = {}) {
  const token = new URLSearchParams(location.search).get("token");
  const query = new URLSearchParams({ token, view: JSON.stringify(asked), ...more });
  const reply = await fetch(`${path}?${query}`).catch(() => {
    throw new Error("The explorer has stopped. Run it again, and use the address that it prints.");
  });
  if (!reply.ok) throw new Error(await reply.text());
  return reply;
}

async function fetchView(asked) {
  if (isLive) return (await fromServer("view", asked)).json();
  const key = [asked.output, ...axesOf(layout()), ...layout().held.map((name) => asked.at[name])];
  const packed = saved.get(JSON.stringify(key));
  if (!packed) throw new Error("This page does not hold that view.");
  const text = new Blob([bytesOf(packed)]).stream().pipeThrough(new DecompressionStream("gzip"));
  const found = await new Response(text).json();
  if (found.fault) throw new Error(found.fault);
  return found;
}

// The chart's own points, in its units, after the places at which the other axes are held.
function savedTable() {
  const field = (value) => {
    if (typeof value === "number") return Number.isNaN(value) ? "" : String(value);
    const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value; // a spreadsheet would run it
    return `"${text.replaceAll('"', '""')}"`;
  };
  const { rows, columns, facts } = probes[0];
  const held = layout().held.map((name) => axes.get(name));
  const heading = (label, unit) => (unit ? `${label} (${unit})` : label || "Standing");
  const place = (axis) => (axis.kind === "number" ? Number : String)(state.held[axis.name]);
  const lines = [[...held, ...facts].map((it) => heading(it.title ?? it.label, it.unit))];
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      lines.push([...held.map(place), ...facts.map((fact) => told(fact, row, column))]);
    }
  }
  return new Blob(lines.map((line) => `${line.map(field).join(",")}\n`));
}

// With its title and its notes, since a picture travels without the page.
async function savedPicture() {
  const figure = figureOf();
  const wrapped = (text) => text.match(/\S.{0,150}(?=\s|$)|\S{151}/g) ?? [];
  const lines = [...view.subtitles, ...view.warnings, ...view.notes].flatMap(wrapped);
  const text = [`<b>${escaped(view.title)}</b>`, ...lines.map(escaped)].join("<br>");
  const strip = 17 * lines.length + 80;
  const corner = { x: 0.01, y: 1, xanchor: "left", yanchor: "top", pad: { t: 24 } };
  figure.layout.title = { text, font: { size: 13 }, ...corner };
  figure.layout.margin.t = strip;
  const size = { width: 1100, height: byId("plot").clientHeight + strip, scale: 2 };
  const picture = await Plotly.toImage({ ...figure, config: CONFIG }, { format: "png", imageDataOnly: true, ...size });
  return new Blob([bytesOf(picture)]);
}

async function download(format) {
  const file =
    isLive ? await (await fromServer("file", request(), { format })).blob()
    : format === "csv" ? savedTable()
    : await savedPicture();
  const link = element("a", { href: URL.createObjectURL(file), download: `${state.output}.${format}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
