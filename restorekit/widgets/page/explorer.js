// The browser's half of explorer.py: show the page that Python sends, and report each move.
// A control names its move in `data-do`. Python holds all the state.

const SILENCE = 2500; // milliseconds without an answer, after which the kernel counts as busy or gone
const TICK = 350; // milliseconds a period, while the run plays
const POLL = 800; // milliseconds without news of the work under way, after which the page asks for it
const WAITING = "Waiting for the kernel, which may be busy with a cell. If it was restarted, run this cell again.";
const GONE = "The kernel has stopped or restarted, so this is only a picture. Run this cell again to carry on.";

function render({ model, el }) {
  el.innerHTML = `<div class="rk-frame"><p class="rk-kernel" role="alert"></p><div class="rk-page"></div></div>`;
  const [frame, banner, page] = el.querySelectorAll("div, p");
  const [json, figures] = [{}, new Map()];
  let Plotly, animation, unanswered, held, silence, tick, poll, serial, gone;

  function send(move, value = "", name = "") {
    if (gone) return;
    const message = { do: move, value: `${value}`, name, move: `${Math.random()}` };
    const passing = ["time", "point", "tick"].includes(move); // of these, only the newest matters
    if (passing && unanswered) return void (held = message);
    if (held) model.send(held);
    post(message);
  }

  function post(message) {
    [held, unanswered] = [undefined, message.move];
    frame.classList.add("rk-unanswered");
    silence ??= setTimeout(() => (banner.textContent = WAITING), SILENCE);
    model.send(message);
  }

  function receive(message, buffers) {
    if (message.library) return (library.installing ??= install(buffers[0]));
    if (message.serial <= serial) return;
    const missed = message.serial > serial + 1 && !message.whole;
    serial = message.serial;
    silence = clearTimeout(silence);
    banner.textContent = "";
    if (message.move === unanswered) unanswered = undefined;
    if (held && !unanswered) post(held);
    frame.classList.toggle("rk-unanswered", !!unanswered);
    const [wanted, focused] = [document.createElement("template"), page.contains(document.activeElement)];
    wanted.innerHTML = message.html;
    morph(page, wanted.content, !unanswered);
    if (focused && !page.contains(document.activeElement)) {
      (page.querySelector(".rk-order select") ?? page.querySelector(".rk-headline")).focus({ preventScroll: true });
    }
    Object.assign(json, message.figures);
    redraw();
    if (missed) send("hello");
    // Colab does not deliver what a background thread sends, but it does deliver an answer.
    clearTimeout(poll);
    if (page.querySelector(".rk-busy, .rk-thinking")) poll = setTimeout(() => gone || model.send({ do: "poll" }), POLL);
    if (page.querySelector("[data-ticking]")) tick ??= setTimeout(() => (tick = send("tick")), TICK);
  }

  // Messages that come faster than the screen can draw share one frame.
  function redraw() {
    frame.classList.add("rk-undrawn");
    if (Plotly) animation ??= requestAnimationFrame(draw);
  }

  function draw() {
    animation = undefined;
    for (const [host, figure] of figures) if (!page.contains(host)) forget(host, figure);
    let drew = false;
    for (const host of [...page.querySelectorAll("[data-plot]")].reverse()) {
      if (drew && host.dataset.plot === "map") return redraw(); // it is the slowest, so the rest show first
      if (!figures.has(host)) {
        figures.set(host, new Figure(Plotly, host, send, redraw));
        sizes.observe(host);
      }
      drew = figures.get(host).draw(json[host.dataset.plot], json[`${host.dataset.plot} patch`]) || drew;
    }
    frame.classList.toggle("rk-zoomed", [...figures.values()].some((figure) => figure.zoomed));
    frame.classList.remove("rk-undrawn");
  }

  function forget(host, figure) {
    sizes.unobserve(host);
    figures.delete(host);
    Plotly.purge(figure.box);
  }

  function lost() {
    gone = true;
    clearTimeout(silence);
    [banner.textContent, page.inert] = [GONE, true];
    frame.classList.add("rk-gone");
  }

  const moved = ({ dataset, value }) => dataset.do && send(dataset.do, value, dataset.name);
  page.addEventListener("click", ({ target, detail }) => {
    const button = target.closest("button");
    // The second half of a double click may land on a button that has just changed its meaning.
    if (detail > 1 && !["jump", "undo"].includes(button?.dataset.do)) return;
    if (button?.matches(".rk-zoom-out")) figures.forEach((figure) => figure.zoomOut());
    else if (button?.matches(".rk-copy")) navigator.clipboard?.writeText(page.querySelector("pre").textContent);
    else if (button && button.ariaDisabled !== "true") moved(button);
  });
  page.addEventListener("input", ({ target }) => {
    if (target.dataset.do === "time") return moved(target);
    if (target.matches("input")) target.editing = true;
    if (target.type !== "range") return;
    Object.assign(target.nextElementSibling, { value: target.value }); // the number beside a slider
  });
  function commit({ target }) {
    if (target.editing || target.matches("select")) moved(target);
    target.editing = false;
  }
  page.addEventListener("change", commit);
  page.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || (event.shiftKey && event.key === "Enter")) return;
    event.stopPropagation(); // JupyterLab would take arrows and letters for commands on cells
    if (event.key === "Enter" && event.target.editing) commit(event);
  });
  // The code names variables and folders, which another cell may have changed in the meantime.
  const refresh = ({ relatedTarget }) => page.querySelector(".rk-code") && !page.contains(relatedTarget) && send("refresh");
  for (const event of ["mouseenter", "focusin"]) page.addEventListener(event, refresh);
  page.addEventListener("focusout", ({ target }) => (target.editing = false));

  const sizes = new ResizeObserver(redraw);
  model.on("msg:custom", receive);
  model.on("comm_live_update", lost);
  library.ready.then((loaded) => ((Plotly = loaded), redraw()));
  send("hello", library.installing ? "" : "with plotly.js");
  return () => {
    model.off("msg:custom", receive);
    for (const timer of [silence, tick, poll]) clearTimeout(timer);
    cancelAnimationFrame(animation);
    sizes.disconnect();
    figures.forEach((figure, host) => forget(host, figure));
  };
}

export default { render };
