// Arrays: reading them from the page, looking values up in them, and thinning them to what a screen can show.

// The inverse of Block in packing.py. It gives a function from an array's reference to its values.
async function unpack(text) {
  const characters = atob(text),
    packed = new Uint8Array(characters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = characters.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4,
    bytes = new Uint8Array(planes.length),
    known = new Map();
  for (let plane = 0; plane < 4; plane++)
    for (let i = 0; i < count; i++) bytes[4 * i + plane] = planes[plane * count + i];
  const numbers = new Float32Array(bytes.buffer);
  return (reference) => {
    if (!reference) return null;
    const [start, length, origin] = reference,
      key = reference.join();
    const values = numbers.subarray(start, start + length);
    if (!known.has(key)) known.set(key, origin ? new Float64Array(values).map((each) => each + origin) : values);
    return known.get(key);
  };
}

// The last row whose time is not after this one, or the first.
function rowBefore(times, time) {
  let low = 0,
    high = times.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

function nearestRow(times, time) {
  const row = rowBefore(times, time);
  return times[row + 1] - time < time - times[row] ? row + 1 : row;
}

// Not a number outside the times, beyond their round-off.
function interpolate(times, values, time) {
  const row = rowBefore(times, time),
    past = time - times[row];
  if (past > 0 && row + 1 < times.length)
    return values[row] + (past / (times[row + 1] - times[row])) * (values[row + 1] - values[row]);
  return Math.abs(past) < 1e-3 ? values[row] : NaN;
}

// Every time at which the values pass this level. An aerocapture passes each altitude twice.
function crossings(times, values, level) {
  const found = [];
  for (let i = 1; i < times.length; i++) {
    const share = (level - values[i - 1]) / (values[i] - values[i - 1]);
    if (share >= 0 && share <= 1) found.push(times[i - 1] + share * (times[i] - times[i - 1]));
  }
  return found;
}

function usualStep(times) {
  const stride = Math.ceil(times.length / 200),
    steps = [];
  for (let i = 1; i < times.length; i += stride) steps.push(times[i] - times[i - 1]);
  return steps.sort((a, b) => a - b)[steps.length >> 1] ?? 0;
}

const least = (items, cost) =>
  items.reduce((best, item) => (cost(item) < cost(best) || isNaN(cost(best)) ? item : best), items[0]);

class Extent {
  low = Infinity;
  high = -Infinity;

  add(value) {
    if (value < this.low) this.low = value;
    if (value > this.high) this.high = value;
    return this;
  }

  get span() {
    return this.high - this.low;
  }
}

// The rows that show between two values of x, as runs that go one way. A run is a list of cells. A cell is the first
// and last of the rows that share a pixel. `joined(row)` says whether a line may come to a row from the one before.
function runsOf(x, [low, high], pixel, present, joined) {
  const runs = [],
    meets = (i, j) => Math.min(x[i], x[j]) <= high && Math.max(x[i], x[j]) >= low;
  let run = null,
    column = 0,
    direction = 0;
  for (let i = 0; i < x.length; i++) {
    if (!present(i) || !(meets(i, i) || meets(i, i - 1) || meets(i, i + 1))) {
      run = null;
      continue;
    }
    const now = Math.floor((x[i] - low) / pixel),
      move = Math.sign(now - column);
    if (!run || !joined(i)) {
      runs.push((run = [[i, i]]));
      direction = 0;
    } else if (move === 0) run.at(-1)[1] = i;
    else {
      if (move === -direction) runs.push((run = [run.at(-1)]));
      run.push([i, i]);
      direction = move;
    }
    column = now;
  }
  return runs;
}

// The rows of a cell's lowest and highest values.
function extremes(values, [first, last]) {
  let lowest = first,
    highest = first;
  for (let i = first + 1; i <= last; i++) {
    if (values[i] < values[lowest]) lowest = i;
    if (values[i] > values[highest]) highest = i;
  }
  return [lowest, highest];
}

// A line that keeps every peak. A lone sample becomes a dash, since it would not show.
function lineOf(runs, x, y, dash) {
  const line = { x: [], y: [] },
    add = (across, up) => (line.x.push(across), line.y.push(up));
  for (const run of runs) {
    const [first, last] = run[0];
    if (run.length === 1 && first === last) for (const side of [-dash, dash]) add(x[first] + side, y[first]);
    else
      for (const cell of run) for (const row of new Set(extremes(y, cell).sort((a, b) => a - b))) add(x[row], y[row]);
    add(null, null);
  }
  return line;
}

// Outlines that all turn the same way, or they would cancel where they overlap.
function bandOf(runs, x, lows, highs, dash) {
  const band = { x: [], y: [] },
    add = (across, up) => (band.x.push(across), band.y.push(up));
  for (const run of runs) {
    let edges = run.map((cell) => [x[cell[0]], lows[extremes(lows, cell)[0]], highs[extremes(highs, cell)[1]]]);
    if (edges.length === 1) edges = [-dash, dash].map((side) => [edges[0][0] + side, ...edges[0].slice(1)]);
    if (edges[0][0] > edges.at(-1)[0]) edges.reverse();
    for (const [across, low] of edges) add(across, low);
    for (const [across, , high] of edges.reverse()) add(across, high);
    add(null, null);
  }
  return band;
}

// With the second digit of its sigma, or else with so many digits.
function shown(value, sigma = NaN, digits = 6) {
  if (!isFinite(value)) return "";
  const signed = (text) => text.replaceAll("-", "−");
  if (!(sigma > 0 && isFinite(sigma))) {
    const rounded = Number(value.toPrecision(digits));
    return signed(rounded && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded));
  }
  const largest = Math.max(Math.abs(value), sigma),
    power = largest < 1e-3 ? Math.floor(Math.log10(largest)) : 0;
  const decimals = Math.min(12, Math.max(0, 1 + power - Math.floor(Math.log10(sigma))));
  const text = [value, sigma].map((each) => (each / 10 ** power).toFixed(decimals)).join(" ± ");
  return signed(power ? `(${text})e${power}` : text);
}
