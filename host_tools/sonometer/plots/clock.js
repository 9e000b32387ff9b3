// Local time on the time axis. Times are milliseconds: UTC, a wall clock's, or elapsed.
// The browser's own zone plays no part, so the page reads the same everywhere.

const SECOND = 1000, MINUTE = 60 * SECOND, HOUR = 60 * MINUTE, DAY = 24 * HOUR;
const ROUND_LENGTHS = [
  100, 500,
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * SECOND, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 28, 56, 91, 182, 364].map((count) => count * DAY),
].sort((a, b) => a - b);
const FIRST_MONDAY = 4 * DAY;

class Clock {
  // `offsets` lists [since when, how far ahead of UTC], oldest first.
  constructor(kind, offsets) {
    this.kind = kind;
    this.offsets = offsets;
  }

  toWall(time) {
    return time + (this.offsets.findLast(([since]) => since <= time) ?? this.offsets[0])[1];
  }

  // Every time at which the clock shows `wall`: none or two when daylight saving moves it.
  timesOf(wall) {
    const times = new Set(this.offsets.map(([, offset]) => wall - offset));
    return [...times].filter((time) => this.toWall(time) === wall).sort((a, b) => a - b);
  }

  text(time, resolution) {
    const iso = new Date(this.toWall(time)).toISOString().replace("T", " ");
    if (this.kind === "elapsed") {
      return Math.floor(time / HOUR) + iso.slice(13, resolution < SECOND ? 22 : 19);
    }
    return iso.slice(0, resolution < SECOND ? 22 : resolution < MINUTE ? 19 : 16);
  }

  // At most `count` round local times from `start` to `end`, each with its label.
  ticks(start, end, count) {
    const least = (end - start) / count;
    const step = ROUND_LENGTHS.find((length) => length >= least) ?? Math.ceil(least / DAY) * DAY;
    const ticks = new Map();
    const first = Math.floor((this.toWall(start) - HOUR - FIRST_MONDAY) / step) * step + FIRST_MONDAY;
    for (let wall = first; wall <= this.toWall(end) + HOUR; wall += step) {
      for (const time of this.timesOf(wall)) {
        if (start <= time && time <= end) ticks.set(time, this.#tickLabel(time, step));
      }
    }
    return ticks;
  }

  #tickLabel(time, step) {
    if (this.kind === "elapsed") return this.text(time, step);
    const wall = this.toWall(time);
    if (wall % DAY) return this.text(time, step).slice(11);
    const [, day, month, year] = new Date(wall).toUTCString().split(" ");
    return `${Number(day)} ${month}` + (step > 28 * DAY ? ` ${year}` : "");
  }
}

function lengthText(length) {
  const units = [[DAY, "d"], [HOUR, "h"], [MINUTE, "min"], [SECOND, "s"]];
  const [unit, name] = units.find(([unit]) => length >= unit) ?? units.at(-1);
  return `${Number((length / unit).toPrecision(3))} ${name}`;
}
