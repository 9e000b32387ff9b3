// Fills the charts of charts.py with the bins in view, thinned again at each zoom to about a column a pixel.
// A column shows the energy mean of its bins and their extremes, so no peak is lost.

const NO_LEVEL = -32768;
const WHOLLY_COVERED = 10000;
const PIXELS_A_COLUMN = 1.2;
const SHADED_BELOW_COVERAGE = 0.95;

function inflate(text) {
  const deflated = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// The inverse of `_packed` in page.py.
async function unpack(text) {
  const bytes = new Uint8Array(await inflate(text).arrayBuffer());
  const count = bytes.length / 2;
  return new Int16Array(count).map((_, i) => bytes[i] | (bytes[count + i] << 8));
}

class Bins {
  static async of(packed) {
    const bins = Object.assign(new Bins(), { first: packed.first, step: packed.step });
    bins.coverage = await unpack(packed.coverage);
    bins.levels = await Promise.all(packed.levels.map(unpack));
    return bins;
  }

  // Runs of whole bins that cover a view in at most `count` columns, which begin at round local times.
  columns(start, end, count, clock) {
    const least = Math.max(1, Math.ceil((end - start) / this.step / count));
    const sizes = ROUND_LENGTHS.map((length) => length / this.step).filter(Number.isInteger);
    const size = sizes.find((bins) => least <= bins && bins < 3 * least) ?? least;
    const lead = Math.floor(clock.toWall(this.first) / this.step) % size;
    const total = this.coverage.length;
    const columns = [];
    let edge = Math.max(0, Math.floor(((start - this.first) / this.step + lead) / size)) * size - lead;
    for (; edge < total && this.#time(edge) < end; edge += size) {
      const from = Math.max(edge, 0), to = Math.min(edge + size, total);
      columns.push({ from, to, left: this.#time(from), right: this.#time(to), length: size * this.step });
    }
    return columns;
  }

  #time(index) {
    return this.first + index * this.step;
  }

  mean(row, { from, to }) {
    const tenths = this.levels[row];
    let energy = 0, weight = 0;
    for (let i = from; i < to; i++) {
      if (tenths[i] === NO_LEVEL) continue;
      energy += this.coverage[i] * Math.exp(tenths[i] * Math.LN10 / 100);
      weight += this.coverage[i];
    }
    return 10 * Math.log10(energy / weight);
  }

  extreme(row, { from, to }, choose) {
    const tenths = this.levels[row].subarray(from, to).filter((value) => value !== NO_LEVEL);
    return tenths.length ? tenths.reduce((a, b) => choose(a, b)) / 10 : NaN;
  }

  covered({ from, to }) {
    return this.coverage.subarray(from, to).reduce((a, b) => a + b, 0) / WHOLLY_COVERED / (to - from);
  }
}

class Chart {
  async embed(element, packed, clock) {
    this.element = element;
    this.clock = clock;
    this.bins = await Bins.of(packed);
    this.plot = (await Bokeh.embed.embed_item(packed.chart, element)).roots[0].model;
    // On a touch screen a drag scrolls the page, and the buttons zoom.
    if (matchMedia("(pointer: coarse)").matches) this.plot.toolbar.active_drag = null;
    return this;
  }

  named(name) {
    return this.plot.document.get_model_by_name(name);
  }

  show(start, end) {
    const ticks = this.clock.ticks(start, end, this.element.clientWidth / 72);
    this.plot.x_range.setv({ start, end });
    this.named("time").ticker.ticks = [...ticks.keys()].sort((a, b) => a - b);
    this.named("time").major_label_overrides = ticks;
    return this.fill(start, end);
  }
}

class History extends Chart {
  async embed(element, packed, clock) {
    this.overload = await unpack(packed.overload);
    this.highestName = packed.highestName;
    return super.embed(element, packed, clock);
  }

  fill(start, end) {
    const columns = this.bins.columns(start, end, this.element.clientWidth / PIXELS_A_COLUMN, this.clock);
    for (const column of columns) {
      column.mean = this.bins.mean(0, column);
      column.lowest = this.bins.extreme(1, column, Math.min);
      column.highest = this.bins.extreme(2, column, Math.max);
      column.covered = this.bins.covered(column);
      column.overload = this.overload.subarray(column.from, column.to).includes(1);
    }
    this.#set("gaps", gaps(columns), {
      left: (gap) => gap.left,
      right: (gap) => gap.right,
      alpha: (gap) => 1 - 0.7 * gap.covered,
    });
    this.#set("overloads", columns.filter((c) => c.overload), {
      x: (c) => (c.left + c.right) / 2,
      y: (c) => c.highest,
    });
    this.#set("columns", columns, {
      left: (c) => c.left,
      right: (c) => c.right,
      time: (c) => this.clock.text(c.left, this.bins.step),
      text: (c) => this.#describe(c),
    });
    this.#set("mean", steps(columns, "mean"), { x: ([x]) => x, y: ([, y]) => y });
    const outlines = measuredRuns(columns).flatMap((run) => [
      ...steps(run, "highest"),
      ...steps(run, "lowest").reverse(),
      [NaN, NaN],
    ]);
    this.#set("band", outlines.slice(0, -1), { x: ([x]) => x, y: ([, y]) => y });
    return columns[0];
  }

  #set(name, items, fields) {
    const columns = Object.entries(fields).map(([field, of]) => [field, items.map(of)]);
    this.named(name).data = Object.fromEntries(columns);
  }

  #describe({ mean, highest, covered, overload }) {
    if (Number.isNaN(mean)) return "Not measured";
    const parts = [`LAeq ${mean.toFixed(1)} dB`, `highest ${this.highestName} ${highest.toFixed(1)} dB`];
    if (covered < SHADED_BELOW_COVERAGE) parts.push(`${Math.round(100 * covered)} % measured`);
    if (overload) parts.push("overloaded");
    return parts.join(", ");
  }
}

function steps(columns, field) {
  return columns.flatMap((column) => [[column.left, column[field]], [column.right, column[field]]]);
}

// Columns that lack time, with empty neighbours joined so that no seam shows between them.
function gaps(columns) {
  const found = [];
  for (const { left, right, covered } of columns) {
    const last = found.at(-1);
    if (last?.right === left && !last.covered && !covered) last.right = right;
    else if (covered < SHADED_BELOW_COVERAGE) found.push({ left, right, covered });
  }
  return found;
}

function measuredRuns(columns) {
  const runs = [[]];
  for (const column of columns) {
    if (Number.isNaN(column.mean)) runs.push([]);
    else runs.at(-1).push(column);
  }
  return runs.filter((run) => run.length);
}

class Spectrogram extends Chart {
  // The image keeps its size, and each of its pixels takes the column that its middle lies in.
  fill(start, end) {
    const source = this.named("image");
    const image = source.data.image[0].fill(NaN);
    const width = image.shape[1];
    const pixel = (time) => Math.min(width, Math.max(0, Math.round(width * (time - start) / (end - start))));
    const count = Math.min(width, this.element.clientWidth) / PIXELS_A_COLUMN;
    const columns = this.bins.columns(start, end, count, this.clock);
    for (const column of columns) {
      this.bins.levels.forEach((_, band) => {
        const row = band * width;
        image.fill(this.bins.mean(band, column), row + pixel(column.left), row + pixel(column.right));
      });
    }
    source.data = { image: [image], x: [start], width: [end - start] };
    source.change.emit();
    return columns[0];
  }
}

// The stretch of time that nodes show together: those on one kind of clock whose times overlap.
class View {
  nodes = [];
  span = [Infinity, -Infinity];
  shortest = Infinity;

  suits(node, [first, last]) {
    return node.clock.kind === this.nodes[0].clock.kind && first < this.span[1] && this.span[0] < last;
  }

  join(node, span) {
    this.nodes.push(node);
    this.span = [Math.min(this.span[0], span[0]), Math.max(this.span[1], span[1])];
    this.shortest = Math.min(this.shortest, 10 * node.charts[0].bins.step);
    for (const { plot, element } of node.charts) {
      plot.x_range.change.connect(() => queueMicrotask(() => this.#follow(plot.x_range)));
      element.addEventListener("dblclick", () => this.move("all"));
    }
  }

  #follow({ start, end }) {
    if (start !== this.start || end !== this.end) this.show(start, end);
  }

  show(start, end) {
    const [first, last] = this.span;
    const length = Math.min(Math.max(end - start, this.shortest), last - first);
    this.start = Math.min(Math.max((start + end - length) / 2, first), last - length);
    this.end = this.start + length;
    for (const { charts, clock, element } of this.nodes) {
      const [column] = charts.map((chart) => chart.show(this.start, this.end));
      const times = [this.start, this.end].map((time) => clock.text(time, length / 100));
      const detail = column ? `, in steps of ${lengthText(column.length)}` : "";
      element.querySelector(".view").textContent = times.join(" to ") + detail;
    }
  }

  move(how) {
    const length = this.end - this.start;
    const shifts = { earlier: [-0.5, -0.5], later: [0.5, 0.5], in: [1 / 3, -1 / 3], out: [-1, 1] }[how];
    if (shifts) this.show(this.start + shifts[0] * length, this.end + shifts[1] * length);
    else this.show(...this.span);
  }
}

function listen({ element, clock }, view) {
  const reveal = (start, end) => {
    view.show(start, end);
    element.querySelector(".charts").scrollIntoView({ block: "nearest" });
  };
  for (const button of element.querySelectorAll("[data-move]")) {
    button.addEventListener("click", () => view.move(button.dataset.move));
  }
  element.querySelector(".heat")?.addEventListener("click", ({ target }) => {
    if (!target.title) return;
    const wall = Date.parse(target.parentElement.dataset.day) + (target.cellIndex - 1) * HOUR;
    const halves = clock.timesOf(wall + HOUR / 2);
    if (halves.length) reveal(halves[0] - HOUR / 2, halves.at(-1) + HOUR / 2);
  });
  for (const button of element.querySelectorAll("[data-time]")) {
    const time = Number(button.dataset.time);
    button.addEventListener("click", () => reveal(time - 5 * MINUTE, time + 5 * MINUTE));
  }
}

const library = await inflate(document.getElementById("library").textContent).text();
document.head.append(Object.assign(document.createElement("script"), { textContent: library }));
Bokeh.set_log_level("warn");

const views = [];
const elements = document.querySelectorAll(".node");
for (const [index, data] of JSON.parse(document.getElementById("data").textContent).entries()) {
  const node = { element: elements[index], clock: new Clock(data.clock, data.offsets), charts: [] };
  for (const [name, Kind] of [["history", History], ["spectrogram", Spectrogram]]) {
    const place = node.element.querySelector(`.${name}`);
    if (data[name]) node.charts.push(await new Kind().embed(place, data[name], node.clock));
  }
  if (!node.charts.length) continue;
  let view = views.find((other) => other.suits(node, data.span));
  if (!view) views.push(view = new View());
  view.join(node, data.span);
  listen(node, view);
}
for (const view of views) {
  view.move("all");
  addEventListener("resize", () => view.show(view.start, view.end));
}
document.body.dataset.ready = "true";
