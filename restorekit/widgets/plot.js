// The browser's half of plot.py: draw the newest figure at the size of its box, and report clicks.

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

// Where `layout.meta.marks` marks must share little room, they shrink and lose their labels. Zoom undoes it.
function thinOut(traces, layout, shown) {
  const area = ({ xaxis: { range: x }, yaxis: { range: y } }) => (x[1] - x[0]) * (y[1] - y[0]);
  const zoom = shown?.uirevision === layout.uirevision ? area(layout) / area(shown) : 1;
  const room = Math.sqrt((layout.width * layout.height * zoom) / layout.meta.marks);
  const scale = Math.min(1, Math.max(0.6, room / 70));
  return traces.map(({ marker, ...trace }) => {
    if (!marker) return trace;
    const size = Array.isArray(marker.size) ? marker.size.map((each) => each * scale) : marker.size * scale;
    const line = { ...marker.line, width: marker.line.width * scale };
    return { ...trace, marker: { ...marker, size, line }, mode: room < 55 ? "markers" : trace.mode };
  });
}

// The rows and bars of a Gantt chart keep their labels where those fit at a size that can be read.
function labelBars(traces, { width, height, xaxis, yaxis }) {
  const row = (height - 34) / yaxis.tickvals.length;
  const size = Math.min(11, Math.max(8, 0.5 * row));
  const every = Math.ceil(9 / row);
  yaxis.ticktext = yaxis.ticktext.map((text, i) => (i % every ? "" : text));
  yaxis.tickfont = { size: Math.min(11, 0.9 * row * every) };
  const pixels = (width - 70) / (xaxis.range[1] - xaxis.range[0]);
  return traces.map((trace) => {
    const sizes = trace.text.map((text, i) => Math.min(size, (trace.x[i] * pixels) / (0.64 * text.length)));
    const text = trace.text.map((text, i) => (row >= 10 && sizes[i] >= 8 ? text : ""));
    return { ...trace, text, constraintext: "none", textfont: { ...trace.textfont, size: sizes } };
  });
}

function render({ model, el }) {
  const box = el.appendChild(document.createElement("div"));
  let figure, patch, Plotly, frame, listening;

  function draw() {
    frame = undefined;
    if (!Plotly || !figure || !el.clientWidth || !el.clientHeight) return;
    let data = figure.data.map((trace, i) => ({ ...trace, ...patch.restyle?.[i] })).concat(patch.add ?? []);
    const layout = structuredClone({ ...figure.layout, ...patch.layout });
    Object.assign(layout, { width: el.clientWidth, height: el.clientHeight });
    const config = { displayModeBar: false, showTips: false, doubleClick: "reset" };
    if (layout.meta?.marks) data = thinOut(data, layout, box.layout);
    if (layout.meta?.bars) data = labelBars(data, layout);
    Plotly.react(box, data, layout, config);
    if (listening) return;
    listening = true;
    box.on("plotly_relayout", () => figure.layout.meta?.marks && redraw());
    box.on("plotly_click", ({ points: [{ customdata }] }) => {
      if (customdata !== undefined) model.send({ click: customdata });
    });
  }
  // Messages that come faster than the screen can draw share one frame.
  const redraw = () => (frame ??= requestAnimationFrame(draw));

  function receive(message, buffers) {
    if (message.library) return library.installing ??= install(buffers[0]);
    if (message.figure) figure = JSON.parse(message.figure);
    patch = JSON.parse(message.patch);
    redraw();
  }
  model.on("msg:custom", receive);
  model.send({ hello: true, needs_library: !library.installing });
  library.ready.then((loaded) => ((Plotly = loaded), redraw()));
  const sizes = new ResizeObserver(redraw);
  sizes.observe(el);
  return () => {
    model.off("msg:custom", receive);
    sizes.disconnect();
    cancelAnimationFrame(frame);
    Plotly?.purge(box);
  };
}

export default { render };
