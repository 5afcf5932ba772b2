// From a panel's traces to what plotly draws. No name goes to plotly, which would read it as HTML.

const BAND = 2; // sigmas
const MARGIN = { l: 72, r: 14, t: 6, b: 22 }; // px
const MOST_DOTS = 5000; // of one trace, beyond which it is drawn as a line
const FRAME = { x: [], y: [], mode: "lines" }; // without which a plot of dots alone could not be zoomed
const EMPTY = { text: "Nothing in this range", xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false };
const GREY = "#8a8f98",
  RED = "#c62828";

// The values and the edges of the band. With a `base`, they are differences from it, in percent if `logarithmic`.
function curvesOf(trace, logarithmic, base) {
  const edge = (k) =>
    trace.value.map((value, i) =>
      logarithmic ? value * Math.exp((k * trace.sigma[i]) / value) : value + k * trace.sigma[i],
    );
  const curves = trace.sigma ? [trace.value, edge(-BAND), edge(BAND)] : [trace.value];
  if (!base) return curves;
  const under = trace.time.map((time) => interpolate(base.time, base.value, time));
  return curves.map((curve) =>
    curve.map((value, i) => (logarithmic ? 100 * (value / under[i] - 1) : value - under[i])),
  );
}

// Fitted to the samples that were used and to what the data determine, and stretched by at most as much for the rest.
function scaleOf(items, [low, high], logarithmic) {
  const trusted = new Extent(),
    all = new Extent(),
    height = logarithmic ? Math.log10 : (value) => value;
  const inView = (visit) =>
    items.forEach((item) => item.x.forEach((at, i) => at >= low && at <= high && visit(item, i)));
  inView(({ trace, curves }, i) => {
    const doubtful = trace.reason?.[i] || trace.determined?.[i] === 0 || trace.kind === "noise";
    for (const curve of curves) {
      const up = height(curve[i]);
      if (isFinite(up)) all.add(up);
      if (isFinite(up) && !doubtful) trusted.add(up);
    }
  });
  if (!(all.span >= 0)) return [-1, 1];
  const determinedSpan = trusted.span;
  inView(({ trace, curves: [value, under, over] }, i) => {
    if (trace.determined?.[i] === 0 && height(over[i]) - height(under[i]) < determinedSpan)
      trusted.add(height(value[i]));
  });
  const bottom = trusted.span > 0 ? Math.max(all.low, trusted.low - trusted.span / 2) : all.low;
  const top = trusted.span > 0 ? Math.min(all.high, trusted.high + trusted.span / 2) : all.high;
  const margin = 0.06 * (top - bottom) || 1e-3 * Math.abs(top) || 1;
  return [bottom - margin, top + margin];
}

const lines = (points, line) => ({ ...points, mode: "lines", line: { width: 1.3, simplify: false, ...line } });

// `frame` has the ranges of both axes, and the size of a pixel on each.
function curveMarks({ trace, x, curves: [value, low, high], colour, dash }, frame) {
  const marks = [],
    tick = 5 * frame.pixel[0],
    sampled = trace.kind !== "estimate" && trace.kind !== "reference";
  const joined = (i) => !sampled || trace.time[i] - trace.time[i - 1] <= 5 * trace.step;
  for (const known of trace.determined ? [0, 1] : [1]) {
    // A grey stretch takes in its neighbours, so that the line has no holes.
    const belongs = (i) =>
      !trace.determined || (known ? trace.determined[i] : [i - 1, i, i + 1].some((j) => trace.determined[j] === 0));
    const runs = (curve) => runsOf(x, frame.x, frame.pixel[0], (i) => isFinite(curve[i]) && belongs(i), joined);
    const paint = known ? colour : GREY;
    if (low)
      marks.push({
        ...lines(bandOf(runs(low), x, low, high, tick), { width: 0 }),
        fill: "toself",
        fillcolor: paint + "30",
      });
    if (trace.kind !== "noise") marks.push(lines(lineOf(runs(value), x, value, tick), { color: paint, dash }));
  }
  return marks;
}

// One shape, of strokes with no length and round ends. A marker for each dot would take ten times as long to draw.
function dotsOf({ x, y }, color, width) {
  const path = x.map((across, i) => `M${across},${y[i]}H${across}`).join("");
  return { x, type: "path", path, layer: "between", line: { color, width } };
}

// A dot that would lie on another of its kind is not drawn. A rejected sample beyond the frame is drawn on its edge.
function sampleMarks({ trace, x, curves: [value], colour }, frame) {
  const kept = { x: [], y: [] },
    rejected = { x: [], y: [] },
    symbol = [],
    taken = new Set(),
    edge = 4 * frame.pixel[1];
  for (let i = 0; i < x.length; i++) {
    const bad = trace.reason?.[i],
      [bottom, top] = frame.y;
    const exact = frame.logarithmic ? Math.log10(value[i]) : value[i];
    const height = bad && exact < bottom ? bottom + edge : bad && exact > top ? top - edge : exact;
    if (!(x[i] >= frame.x[0] && x[i] <= frame.x[1] && height >= bottom && height <= top)) continue;
    const place = [x[i] - frame.x[0], height - bottom].map((each, axis) =>
      Math.floor(each / frame.pixel[axis] / (bad ? 5 : 2)),
    );
    const key = (place[0] * 4096 + place[1]) * 2 + (bad ? 1 : 0),
      dots = bad ? rejected : kept;
    if (taken.has(key)) continue;
    taken.add(key);
    if (bad) symbol.push(height === exact ? "x-thin" : `triangle-${exact < bottom ? "down" : "up"}-open`);
    dots.x.push(x[i]);
    dots.y.push(frame.logarithmic ? 10 ** height : height);
  }
  const inView = x.reduce((count, at) => count + (at >= frame.x[0] && at <= frame.x[1]), 0);
  const crosses = {
    ...rejected,
    mode: "markers",
    zorder: 1,
    marker: { symbol, color: RED, size: 6, line: { color: RED, width: 1.3 } },
  };
  if (kept.x.length <= MOST_DOTS) return [dotsOf(kept, colour, inView < 120 ? 5 : 2.5), crosses];
  const runs = runsOf(
    x,
    frame.x,
    frame.pixel[0],
    (i) => !trace.reason?.[i],
    (i) => trace.time[i] - trace.time[i - 1] <= 5 * trace.step,
  );
  return [{ ...lines(lineOf(runs, x, value, frame.pixel[0]), { color: colour, width: 0.8 }), opacity: 0.7 }, crosses];
}

// `events` are places on the x axis, and `gaps` are pairs of them.
function layoutOf(frame, reversed, events, gaps, dots) {
  const tall = { xref: "x", yref: "paper", y0: 0, y1: 1, layer: "below" };
  const axis = { gridcolor: "#edeff3", zeroline: false, automargin: false, showline: true, linecolor: "#c3c8d1" };
  return {
    width: frame.size[0],
    height: frame.size[1],
    margin: MARGIN,
    showlegend: false,
    hovermode: false,
    font: { family: "system-ui, sans-serif", size: 11, color: "#586172" },
    xaxis: {
      ...axis,
      type: "linear",
      range: reversed ? [frame.x[1], frame.x[0]] : [...frame.x],
      exponentformat: "none",
    },
    yaxis: {
      ...axis,
      type: frame.logarithmic ? "log" : "linear",
      range: [...frame.y],
      exponentformat: "e",
      minexponent: 5,
      minorloglabels: "complete",
    },
    shapes: [
      ...dots.map(({ x, ...shape }) => shape),
      ...events.map((at) => ({
        ...tall,
        type: "line",
        x0: at,
        x1: at,
        line: { color: "#586172", width: 0.7, dash: "dot" },
      })),
      ...gaps.map(([x0, x1]) => ({
        ...tall,
        type: "rect",
        x0,
        x1,
        fillcolor: RED + "22",
        line: { color: RED + "55", width: 1 },
      })),
    ],
  };
}
