// Draw a figure at the size of its box, with what only the browser can know: how much room there is.

// One copy of plotly.js serves the whole page. It comes from the kernel, so no network is needed.
const library = (globalThis.restorekitPlotly ??= {});
library.ready ??= new Promise((resolve) => (library.resolve = resolve));

async function install(source) {
  // The bundle exports itself through `module`, and would prefer the page's `define` if it saw one.
  const parts = ["const module = { exports: {} }; let define;\n", source, "\nexport default module.exports;"];
  const url = URL.createObjectURL(new Blob(parts, { type: "text/javascript" }));
  const theirs = globalThis.Plotly;
  library.resolve((await import(url)).default);
  globalThis.Plotly = theirs ?? globalThis.Plotly;
  URL.revokeObjectURL(url);
}

// Where `layout.meta.marks` marks must share little room, they shrink. Zoom undoes it.
function markScale(layout, view) {
  const area = ({ xaxis: { range: x }, yaxis: { range: y } }) => (x[1] - x[0]) * (y[1] - y[0]);
  const room = Math.sqrt((layout.width * layout.height * area(layout)) / area(view) / layout.meta.marks);
  return Math.min(layout.font.size / 10, Math.max(0.7, room / 75));
}

function scaled(traces, scale) {
  return traces.map(({ marker, ...trace }) => {
    if (!marker?.size) return marker ? { ...trace, marker } : trace;
    const size = Array.isArray(marker.size) ? marker.size.map((each) => each * scale) : marker.size * scale;
    return { ...trace, marker: { ...marker, size }, mode: trace.meta ? "markers" : trace.mode };
  });
}

// Each fault's name, from its trace's `meta`, goes to the nearest spot that hides no other name and few marks.
function faultLabels(traces, { width, height, margin, font }, { xaxis, yaxis }) {
  const along = (value, [from, to], length) => ((value - from) / (to - from)) * length;
  const pixel = (x, y) => [
    margin.l + along(x, xaxis.range, width - 2 * margin.l),
    height - margin.b - along(y, yaxis.range, height - 2 * margin.b),
  ];
  const points = (trace) => trace.x.flatMap((x, i) => (x === null ? [] : [pixel(x, trace.y[i])]));
  const taken = traces // each as x, y, half its width and height, and the harm of hiding it
    .filter((trace) => trace.marker && trace.hovertext?.length < 400)
    .flatMap((trace) => points(trace).map((at) => [...at, 5, 5, trace.meta ? 100 : trace.name === "Load" ? 1 : 4]));
  const named = traces.flatMap((trace) => (trace.meta ?? []).map((text, i) => ({ text, trace, i })));
  return named.slice(0, 150).flatMap(({ text, trace, i }) => {
    const [x, y] = pixel(trace.x[i], trace.y[i]);
    const [w, h] = [0.33 * font.size * text.length + 1, 0.5 * font.size + 2];
    const spots = [7, 15, 26].flatMap((gap) =>
      [[0, -1], [0, 1], [1, 0], [-1, 0], [0.8, -0.8], [-0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]].map(([i, j]) => {
        const [ax, ay] = [i * (w + gap), j * (h + gap)];
        const hidden = taken.filter((o) => Math.abs(x + ax - o[0]) < w + o[2] && Math.abs(y + ay - o[1]) < h + o[3]);
        const outside = x + ax < w || x + ax > width - w || y + ay < h || y + ay > height - h;
        return { ax, ay, gap, harm: gap / 4 + 100 * outside + hidden.reduce((sum, o) => sum + o[4], 0) };
      }),
    );
    const { ax, ay, gap, harm } = spots.reduce((best, spot) => (spot.harm < best.harm ? spot : best));
    if (harm >= 100) return [];
    taken.push([x + ax, y + ay, w, h, 100]);
    const color = trace.name === "Fault" ? "#A63F00" : font.color;
    const look = { font: { size: font.size, weight: 600, color }, bgcolor: "rgba(255,255,255,0.8)", borderpad: 0 };
    const arrow = { arrowhead: 0, arrowwidth: 1, standoff: 4, arrowcolor: gap > 7 ? color : "rgba(0,0,0,0)" };
    return [{ text, x: trace.x[i], y: trace.y[i], ax, ay, borderwidth: 0, ...look, ...arrow }];
  });
}

// The rows and bars of a Gantt chart keep their labels where those fit at a size that can be read.
function labelBars(traces, { width, height, xaxis, yaxis, font }) {
  const row = (height - 34) / yaxis.tickvals.length;
  const size = Math.min(font.size, Math.max(9, 0.55 * row));
  const every = Math.ceil(11 / row);
  yaxis.ticktext = yaxis.ticktext.map((text, i) => (i % every ? "" : text));
  yaxis.tickfont = { size: Math.min(font.size, 0.9 * row * every) };
  const pixels = (width - 70) / (xaxis.range[1] - xaxis.range[0]);
  return traces.map((trace) => {
    const sizes = trace.text.map((text, i) => Math.min(size, (trace.x[i] * pixels) / (0.64 * text.length)));
    const text = trace.text.map((text, i) => (row >= 11 && sizes[i] >= 8 ? text : ""));
    return { ...trace, text, constraintext: "none", textfont: { ...trace.textfont, size: sizes } };
  });
}

// A candidate's name starts at its point, unless it would then run over the right edge.
function fitNames({ annotations, width, xaxis: { range } }) {
  for (const name of annotations) {
    const start = 85 + ((name.x - range[0]) / (range[1] - range[0])) * (width - 100);
    name.xshift = Math.min(0, width - start - 0.6 * name.font.size * name.text.length);
  }
}

// Clock times that would touch are left out, where plotly would slant them.
function thinTicks({ xaxis, width, font }) {
  const every = Math.ceil((xaxis.tickvals.length * 3.3 * font.size) / (width - 5 * font.size));
  xaxis.ticktext = xaxis.ticktext.map((text, i) => (i % every ? "" : text));
  xaxis.tickangle = 0;
}

// The plot in an element with `data-plot`. Its `data-click` and `data-point` name the moves that it makes.
class Figure {
  constructor(Plotly, host, send, redraw) {
    Object.assign(this, { Plotly, host, send, redraw });
    this.box = host.appendChild(document.createElement("div"));
    this.spoken = Object.assign(host.appendChild(document.createElement("output")), { className: "rk-spoken" });
  }

  // A patch has three optional parts: `restyle` for the first traces, more to `add`, and more `shapes`.
  // Tells whether there was anything new to draw.
  draw(json, patchJson = "{}") {
    const { clientWidth: width, clientHeight: height } = this.host;
    const now = [json, patchJson, width, height];
    if (!json || !width || !height || now.every((part, i) => part === this.drawn?.[i])) return false;
    if (json !== this.json) [this.json, this.figure] = [json, JSON.parse(json)];
    const [{ figure, box }, patch] = [this, JSON.parse(patchJson)];
    let data = figure.data.map((trace, i) => ({ ...trace, ...patch.restyle?.[i] })).concat(patch.add ?? []);
    data = data.filter(({ x }) => x.some((value) => value !== null)); // some are only there for the key
    const layout = structuredClone({ ...figure.layout, width, height });
    layout.shapes = [...(layout.shapes ?? []), ...(patch.shapes ?? [])];
    layout.font.size = layout.hoverlabel.font.size = parseFloat(getComputedStyle(this.host).fontSize) - 1;
    for (const axis of [layout.xaxis, layout.yaxis]) if (axis.title?.font) axis.title.font.size = layout.font.size;
    if (layout.annotations) fitNames(layout);
    if (layout.meta?.clock) thinTicks(layout);
    if (layout.meta?.bars) data = labelBars(data, layout);
    if (layout.meta?.marks) {
      const view = this.zoomed && box.layout.uirevision === layout.uirevision ? box.layout : layout;
      data = scaled(data, markScale(layout, view));
      layout.annotations = faultLabels(data, layout, view);
    } else data = scaled(data, layout.font.size / 12);
    const first = !box.layout;
    this.drawn = now;
    this.Plotly.react(box, data, layout, { displayModeBar: false, showTips: false, doubleClick: false });
    if (first) this.listen();
    return true;
  }

  listen() {
    const { box, host, send } = this;
    box.on("plotly_click", ({ points: [{ customdata }] }) => {
      if (host.dataset.click && customdata !== undefined) send(host.dataset.click, customdata);
    });
    box.on("plotly_hover", ({ points: [{ customdata }] }) => host.dataset.point && send("point", customdata ?? ""));
    box.on("plotly_unhover", ({ event }) => host.dataset.point && event && send("point", ""));
    host.addEventListener("mouseleave", () => host.dataset.point && send("point", ""));
    host.addEventListener("keydown", (event) => this.press(event));
    box.on("plotly_doubleclick", () => this.zoomOut());
    box.on("plotly_relayout", () => {
      const { xaxis, yaxis } = this.figure.layout;
      this.zoomed = `${[xaxis.range, yaxis.range]}` !== `${[box.layout.xaxis.range, box.layout.yaxis.range]}`;
      this.drawn = undefined;
      this.redraw();
    });
  }

  // Left and right move along a trace, up and down choose the trace, and Enter clicks the point.
  press(event) {
    const { box, host } = this;
    const step = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [1, 0], ArrowDown: [-1, 0], Enter: [0, 0] }[event.key];
    if (!step || !box.data.length) return;
    event.preventDefault();
    const within = (index, list) => Math.max(0, Math.min(index, list.length - 1));
    const curveNumber = within(this.chosen ? this.chosen.curveNumber + step[0] : 0, box.data);
    const { customdata, hovertext } = box.data[curveNumber];
    const pointNumber = within(this.chosen ? this.chosen.pointNumber + step[1] : 0, customdata);
    if (event.key === "Enter" && this.chosen) return this.send(host.dataset.click, customdata[pointNumber]);
    this.chosen = { curveNumber, pointNumber };
    this.Plotly.Fx.hover(box, [this.chosen]);
    this.spoken.innerHTML = hovertext[pointNumber]; // Python has escaped it
  }

  zoomOut() {
    if (!this.zoomed) return;
    const { xaxis, yaxis } = this.figure.layout;
    this.Plotly.relayout(this.box, { "xaxis.range": [...xaxis.range], "yaxis.range": [...yaxis.range] });
    this.send("line", "");
  }
}
