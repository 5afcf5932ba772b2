// One panel: its plot, the cursor over it, and a legend that reads out each trace at the cursor.

const PALETTE = ["#1f5fa8", "#e69f00", "#009e73", "#9b59b6", "#56b4e9", "#8c6d31", "#cc79a7", "#34495e", "#7a9a01"];
const REFERENCES = ["#d9822b", "#2e8b57", "#34495e"],
  OVERLAID = "#d6409f";
const SNAP = 6; // px, within which the cursor goes to a rejected sample

function element(tag, parent, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

class Panel {
  constructor(page, section, contents) {
    Object.assign(this, contents, { page, section, stale: true, near: false, scale: null });
    [this.plot, this.line, this.note, this.unitLabel] = [".plot", ".cursor", ".reason", ".unit"].map((each) =>
      section.querySelector(each),
    );
    const estimates = this.traces.filter((trace) => trace.kind === "estimate" && trace.flight === 0);
    this.estimate = estimates.length === 1 ? estimates[0] : null;
    this.entries = new Map();
    for (const trace of this.traces) if (!this.entries.has(trace.name)) this.entries.set(trace.name, this.entry(trace));
    this.plot.addEventListener("pointermove", (event) => page.point(this.timeUnder(event)));
    this.plot.addEventListener("mousedown", (event) => event.detail === 2 && page.reset(), { capture: true });
    this.plot.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
  }

  entry(trace) {
    const before = (reference) =>
      [...this.entries.values()].filter((each) => each.kind !== "noise" && (each.kind === "reference") === reference)
        .length;
    let colour =
      trace.kind === "reference"
        ? REFERENCES[before(true) % REFERENCES.length]
        : PALETTE[before(false) % PALETTE.length];
    if (trace.kind === "noise") colour = GREY;
    else if (trace.flight && this.estimate) colour = OVERLAID;
    const button = element("button", this.section.querySelector(".legend"));
    element("i", button).style.background = colour;
    element("span", button, trace.name, "name").title = trace.name;
    const entry = {
      colour,
      kind: trace.kind,
      flight: trace.flight,
      button,
      value: element("span", button, "", "value"),
    };
    const key = `${this.name}.${this.entries.size}`,
      { toggled } = this.page;
    button.onclick = () => {
      if (!toggled.delete(key)) toggled.add(key);
      this.page.changed();
    };
    return { ...entry, isOn: () => trace.hidden === toggled.has(key) };
  }

  // A panel is drawn only when it is on the screen, or close to it.
  invalidate() {
    this.stale = true;
    for (const { button, isOn } of this.entries.values()) button.setAttribute("aria-pressed", isOn());
  }

  draw() {
    if (!this.stale || !this.near || this.section.hidden) return;
    const { page } = this,
      base = page.difference ? this.estimate : null,
      logarithmic = this.logarithmic && !base;
    this.items = this.traces
      .filter((trace) => this.entries.get(trace.name).isOn())
      .map((trace) => {
        const { colour, flight } = this.entries.get(trace.name),
          dash = ["reference", "predicted"].includes(trace.kind) || trace.flight !== flight ? "dash" : "solid";
        return { trace, colour, dash, x: page.along(trace), curves: curvesOf(trace, this.logarithmic, base) };
      });
    const size = [this.plot.clientWidth, this.plot.clientHeight],
      x = page.range,
      y = this.scale ?? scaleOf(this.items, x, logarithmic);
    const pixel = [(x[1] - x[0]) / (size[0] - MARGIN.l - MARGIN.r), (y[1] - y[0]) / (size[1] - MARGIN.t - MARGIN.b)];
    this.frame = { x, y, size, pixel, logarithmic };
    const marks = this.items
      .flatMap((item) => (item.trace.kind === "samples" ? sampleMarks : curveMarks)(item, this.frame))
      .filter((each) => each.x.length);
    const events = page.tracks[0].events.map(([, time]) => page.place(time)).filter(isFinite);
    const gaps = this.gaps.map((at) => ["start", "end"].map((end) => page.place(page.stretches[at][end])));
    const layout = layoutOf(
      this.frame,
      page.reversed,
      events,
      gaps.filter((ends) => ends.every(isFinite)),
      marks.filter((each) => each.path),
    );
    if (!marks.length) Object.assign(layout, { annotations: [EMPTY] }).yaxis.visible = false;
    const isNew = !this.plot.data;
    Plotly.react(this.plot, [FRAME, ...marks.filter((each) => !each.path)], layout, {
      displayModeBar: false,
      doubleClick: false,
      showTips: false,
      showAxisRangeEntryBoxes: false,
    });
    if (isNew) this.plot.on("plotly_relayout", (change) => Object.keys(change).length && this.dragged(change));
    this.unitLabel.textContent = base
      ? `minus the estimate at the same time, ${this.logarithmic ? "%" : this.unit}`.replace(/, $/, "")
      : this.unit;
    this.stale = false;
    this.read();
  }

  // A box sets this panel's own scale as well. A drag along the axis, or a pan, leaves the scale to fit itself.
  dragged(change) {
    const [x, y] = ["x", "y"].map((axis) =>
      [0, 1].map((end) => change[`${axis}axis.range[${end}]`] ?? this.plot.layout[`${axis}axis`].range[end]),
    );
    const isZoom = Math.abs((y[1] - y[0]) / (this.frame.y[1] - this.frame.y[0]) - 1) > 1e-6;
    if (isZoom || this.scale) this.scale = y;
    this.page.zoom(x);
  }

  wheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const centre = this.placeUnder(event),
      factor = Math.exp(Math.max(-0.5, Math.min(0.5, event.deltaY / 300)));
    this.page.zoom(this.page.range.map((end) => centre + factor * (end - centre)));
  }

  placeUnder(event) {
    const { left, width } = this.plot.getBoundingClientRect(),
      [low, high] = this.page.range;
    const share = Math.min(1, Math.max(0, (event.clientX - left - MARGIN.l) / (width - MARGIN.l - MARGIN.r)));
    return low + (this.page.reversed ? 1 - share : share) * (high - low);
  }

  // Where the flight passes a place twice, this is the time at which a curve is closest to the pointer.
  timeUnder(event) {
    if (!this.frame) return NaN;
    const at = this.placeUnder(event),
      { pixel, y, logarithmic } = this.frame;
    const height = y[1] - (event.clientY - this.plot.getBoundingClientRect().top - MARGIN.t) * pixel[1];
    const above = (value) =>
      (Math.min(Math.max(logarithmic ? Math.log10(value) : value, y[0]), y[1]) - height) / pixel[1];
    let closest = { distance: SNAP };
    for (const { trace, x, curves } of this.items) {
      trace.reason?.forEach((reason, i) => {
        const distance = reason
          ? Math.hypot((x[i] - at) / pixel[0], Math.max(0, Math.abs(above(curves[0][i])) - 4))
          : Infinity;
        if (distance < closest.distance) closest = { distance, time: trace.time[i] };
      });
    }
    const miss = (time) =>
      Math.min(
        ...this.items
          .map(({ trace, curves }) => Math.abs(above(curves[0][nearestRow(trace.time, time)])))
          .filter(isFinite),
      );
    return closest.time ?? least(this.page.timesAt(at), miss) ?? NaN;
  }

  read() {
    if (!this.near || !this.frame) return;
    const { page } = this,
      texts = new Map(),
      reasons = new Set(),
      share = page.shareOf(page.place(page.cursor[0]));
    this.line.hidden = !(share >= 0 && share <= 1);
    this.line.style.left = `${MARGIN.l + share * (this.frame.size[0] - MARGIN.l - MARGIN.r)}px`;
    for (const { trace, x, curves } of this.items) {
      const time = page.cursor[trace.flight],
        row = nearestRow(trace.time, time);
      const isClose =
        Math.abs(x[row] - page.place(time, trace.flight)) < SNAP * this.frame.pixel[0] && trace.time.length < 3;
      if (!(Math.abs(trace.time[row] - time) <= trace.step || isClose)) continue;
      const value = curves[0][row],
        sigma = curves[1] ? this.sigmaOf(trace, curves, row) : NaN;
      let text =
        trace.kind === "noise"
          ? `± ${shown(sigma, NaN, 2)}`
          : shown(value, sigma, this.traces[0].kind === "noise" ? 3 : 6);
      if (!isFinite(value) || (trace.kind === "noise" && !isFinite(sigma))) continue;
      if (["fit", "predicted"].includes(trace.kind))
        text = `${trace.flight && this.entries.get(trace.name).flight === 0 ? "other " : ""}${trace.kind} ${text}`;
      if (trace.determined?.[row] === 0) text += " †";
      if (trace.reason?.[row]) reasons.add(`${trace.name} left out: ${page.stretches[trace.reason[row] - 1].reason}`);
      const parts = texts.get(trace.name) ?? [];
      texts.set(
        trace.name,
        trace.kind === "samples" ? [text + (trace.reason?.[row] ? " ✕" : ""), ...parts] : [...parts, text],
      );
    }
    for (const { start, end, column } of this.gaps.map((at) => page.stretches[at])) {
      if (start <= page.cursor[0] && page.cursor[0] <= end) reasons.add(`${column} has a gap`);
    }
    for (const [name, entry] of this.entries) entry.value.textContent = (texts.get(name) ?? []).join(", ");
    this.note.textContent = [...reasons].join("; ");
  }

  sigmaOf(trace, [value], row) {
    const inPercent = this.logarithmic && !this.frame.logarithmic;
    return trace.sigma[row] * (inPercent ? (100 + value[row]) / trace.value[row] : 1);
  }
}
