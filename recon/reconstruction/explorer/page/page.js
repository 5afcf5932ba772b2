// What the panels share: the axis, the zoom and the cursor. The page's address keeps them, so a view can be sent on.

const UNITS = { time: "s", altitude: "km", mach: "" };
const byId = (id) => document.getElementById(id);

class Page {
  axis = "time";
  range = null;
  difference = false;
  cursor = []; // a time for each flight
  toggled = new Set(); // the entries of legends that the reader has switched
  places = new Map();
  eventLines = 0;

  constructor(contents, read) {
    Object.assign(this, { start: contents.start, stretches: contents.stretches });
    this.tracks = contents.tracks.map((track) => ({
      ...track,
      time: read(track.time),
      axes: Object.fromEntries(Object.entries(track.axes).map(([name, reference]) => [name, read(reference)])),
    }));
    this.panels = contents.panels.map((panel, index) => {
      const traces = panel.traces.map((trace) => {
        const [time, value, sigma, determined, reason] = ["time", "value", "sigma", "determined", "reason"].map((key) =>
          read(trace[key]),
        );
        return {
          ...trace,
          time,
          value,
          sigma,
          determined,
          reason,
          step: panel.thinned ? 2 * usualStep(time) : usualStep(time),
        };
      });
      return new Panel(this, byId(`panel-${index}`), { ...panel, traces, box: byId(`show-${index}`) });
    });
    this.listen();
    this.follow();
  }

  listen() {
    const watcher = new IntersectionObserver(
      (changes) => {
        for (const { target, isIntersecting } of changes)
          this.panels.find((panel) => panel.section === target).near = isIntersecting;
        this.schedule();
      },
      { rootMargin: "60px" },
    );
    for (const panel of this.panels) {
      watcher.observe(panel.section);
      panel.box.onchange = () => {
        this.changed();
        if (panel.box.checked) panel.section.scrollIntoView({ block: "nearest" });
      };
    }
    for (const choice of document.getElementsByName("axis"))
      choice.onchange = () => this.turn(choice.value, this.window());
    for (const id of ["from", "to"])
      byId(id).onchange = () => this.zoom([byId("from").valueAsNumber, byId("to").valueAsNumber]);
    byId("reset").onclick = () => this.reset();
    byId("difference").onchange = () => {
      this.difference = byId("difference").checked;
      this.refit();
    };
    for (const button of document.querySelectorAll("[data-stretch]"))
      button.onclick = () => this.visit(Number(button.dataset.stretch));
    addEventListener("hashchange", () => this.follow());
    addEventListener("resize", () => this.changed());
    addEventListener("beforeprint", () => this.panels.forEach((panel) => Object.assign(panel, { near: true }).draw()));
  }

  get reversed() {
    return this.axis !== "time"; // so that an entry runs from left to right
  }

  place(time, flight = 0) {
    const track = this.tracks[flight];
    return this.axis === "time" ? time : interpolate(track.time, track.axes[this.axis], time);
  }

  along({ time, flight }) {
    if (!this.places.has(time)) this.places.set(time, {});
    return (this.places.get(time)[this.axis + flight] ??= time.map((each) => this.place(each, flight)));
  }

  timesAt(place, flight = 0) {
    const track = this.tracks[flight];
    return this.axis === "time" ? [place] : crossings(track.time, track.axes[this.axis], place);
  }

  shareOf(place) {
    const share = (place - this.range[0]) / (this.range[1] - this.range[0]);
    return this.reversed ? 1 - share : share;
  }

  // The range of the axis that the flights cover between two times.
  covered([first, last] = [-Infinity, Infinity]) {
    const extent = new Extent();
    this.tracks.forEach(({ time }, flight) => {
      for (const each of [first, last]) if (isFinite(each)) extent.add(this.place(each, flight));
      for (const each of time) if (each >= first && each <= last) extent.add(this.place(each, flight));
    });
    return extent.span > 0 ? [extent.low, extent.high] : null;
  }

  // The times of the zoom, if there is one.
  window() {
    if (!this.zoomed) return undefined;
    const extent = new Extent(),
      [low, high] = this.range;
    for (const end of this.range) this.timesAt(end).forEach((time) => extent.add(time));
    for (const time of this.tracks[0].time) if (this.place(time) >= low && this.place(time) <= high) extent.add(time);
    return extent.span > 0 ? [extent.low, extent.high] : undefined;
  }

  turn(axis, window) {
    if (axis !== this.axis) this.eventLines = 0;
    this.axis = axis;
    this.zoomed = Boolean(window && this.covered(window));
    this.range = this.covered(this.zoomed ? window : undefined) ?? [0, 1];
    this.refit();
  }

  reset() {
    this.turn(this.axis);
  }

  refit() {
    for (const panel of this.panels) panel.scale = null;
    this.changed();
  }

  zoom(ends) {
    const range = [Math.min(...ends), Math.max(...ends)];
    if (isFinite(range[1] - range[0]) && range[1] - range[0] > 1e-9 * Math.max(1, Math.abs(range[1])))
      Object.assign(this, { range, zoomed: true });
    this.changed();
  }

  // Go to a stretch of samples that were left out.
  visit(index) {
    const { start, end } = this.stretches[index],
      margin = Math.max(1, 0.3 * (end - start));
    const panel = this.panels.find(
      (each) => each.gaps.includes(index) || each.traces.some((trace) => trace.reason?.includes(index + 1)),
    );
    if (panel) panel.box.checked = true;
    this.turn("time", [start - margin, end + margin]);
    this.point(start);
    panel?.section.scrollIntoView({ block: "center" });
  }

  point(time) {
    const place = this.place(time),
      [track] = this.tracks,
      parts = [];
    this.cursor = this.tracks.map((_, flight) =>
      flight ? least(this.timesAt(place, flight), (other) => Math.abs(other - time)) : time,
    );
    if (isFinite(time)) {
      parts.push(
        `${shown(Number(time.toFixed(3)), NaN, 9)} s` +
          (this.start ? ` (clock ${(this.start + time).toFixed(3)})` : ""),
      );
      const [altitude, mach] = ["altitude", "mach"].map((name) =>
        track.axes[name] ? interpolate(track.time, track.axes[name], time) : NaN,
      );
      if (isFinite(altitude + mach)) parts.push(`${altitude.toFixed(3)} km`, `Mach ${mach.toFixed(2)}`);
    }
    byId("readout").textContent = parts.join(" · ");
    for (const panel of this.panels) panel.read();
  }

  // Take the view from the address.
  follow() {
    const asked = new URLSearchParams(location.hash.slice(1)),
      names = asked.get("panels")?.split(",");
    for (const panel of this.panels) panel.box.checked = names ? names.includes(panel.name) : panel.shown;
    this.toggled.clear();
    for (const key of asked.get("toggled")?.split(",") ?? []) this.toggled.add(key);
    this.difference = asked.has("difference");
    this.turn(Object.hasOwn(this.tracks[0].axes, asked.get("axis")) ? asked.get("axis") : "time");
    if (asked.has("from") && asked.has("to")) this.zoom([Number(asked.get("from")), Number(asked.get("to"))]);
    this.point(asked.has("cursor") ? Number(asked.get("cursor")) : NaN);
  }

  changed() {
    const decimals = Math.max(0, 3 - Math.floor(Math.log10(this.range[1] - this.range[0])));
    const ends = this.range.map((end) => Number(end.toFixed(decimals))),
      [from, to] = this.reversed ? ends.reverse() : ends;
    [byId("from").value, byId("to").value, byId("axis-unit").textContent] = [from, to, UNITS[this.axis]];
    byId("difference").checked = this.difference;
    for (const choice of document.getElementsByName("axis")) choice.checked = choice.value === this.axis;
    for (const panel of this.panels) {
      panel.section.hidden = !panel.box.checked;
      panel.invalidate();
    }
    const chosen = this.panels.filter((panel) => panel.box.checked).map((panel) => encodeURIComponent(panel.name));
    const parts = [
      this.zoomed && `from=${from}&to=${to}`,
      this.difference && "difference",
      this.toggled.size && `toggled=${[...this.toggled]}`,
    ];
    this.address = [`#axis=${this.axis}`, ...parts.filter(Boolean), `panels=${chosen}`].join("&");
    this.schedule();
  }

  // Each label goes on the first line that has room for it.
  labelEvents() {
    const ruler = byId("events"),
      taken = [];
    ruler.replaceChildren();
    const events = this.tracks[0].events.map(([name, time]) => ({ name, time, share: this.shareOf(this.place(time)) }));
    for (const { name, time, share } of events
      .filter((each) => each.share >= 0 && each.share <= 1)
      .sort((a, b) => a.share - b.share)) {
      const label = element("button", ruler, name),
        at = share * ruler.clientWidth;
      const left = label.classList.toggle("before", at + label.offsetWidth > ruler.clientWidth)
        ? at - label.offsetWidth
        : at;
      const free = taken.findIndex((end) => end < left - 4),
        line = free < 0 ? taken.length : free;
      taken[line] = left + label.offsetWidth;
      Object.assign(label.style, { left: `${left}px`, top: `${1.1 * line}rem` });
      label.title = `${time.toFixed(2)} s`;
      label.onclick = () => this.turn(this.axis, [time - 5, time + 5]);
    }
    // A zoom never shrinks it, or the panels would jump under the pointer.
    ruler.style.height = `${1.1 * (this.eventLines = Math.max(this.eventLines, taken.length))}rem`;
  }

  // The body is busy until every panel on the screen is drawn. Which those are is known only after a frame.
  schedule() {
    document.body.setAttribute("aria-busy", "true");
    clearTimeout(this.timer);
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => {
      this.timer = setTimeout(() => {
        this.labelEvents();
        for (const panel of this.panels) panel.stale ? panel.draw() : panel.read();
        if (this.address !== location.hash) history.replaceState(null, "", this.address);
        document.body.removeAttribute("aria-busy");
      }, 20);
    });
  }
}

unpack(byId("numbers").textContent).then((read) => {
  new Page(JSON.parse(byId("contents").textContent), read);
  byId("loading").remove();
});
