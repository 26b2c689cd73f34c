// @ts-check
// A past test's samples as one curve, and the sums that a chart of it needs. Nothing here touches the page.

/**
 * @typedef {import("./link.js").Schemas["Detail"]} Detail
 * @typedef {Omit<import("./link.js").Schemas["Plottable"], "channel"> & {channel: string | null}} Plottable Time has no channel.
 * @typedef {{time: number, x: number | null, y: number | null}} Point A null is a gap.
 * @typedef {{time: number, x: number, y: number}} Known
 * @typedef {[number, number]} Range
 * @typedef {{x: Range, y: Range}} Box
 * @typedef {{channel: string, from_s: number, to_s: number}} Stretch
 */

/** @type {Range} */
export const ALL = [-Infinity, Infinity];

/**
 * @param {Plottable} what
 * @param {number | null} value of its channel
 */
export const scaled = ({ gain, offset }, value) => (value === null ? null : gain * value + offset);

/**
 * @param {Detail} whole
 * @param {Detail | null} part finer, and taken where it has samples
 * @param {Plottable} x
 * @param {Plottable} y
 * @returns {Point[]}
 */
export function curveOf(whole, part, x, y) {
  const points = (/** @type {Detail} */ { time_s: times, values }) => times.map((time, at) => {
    const value = (/** @type {Plottable} */ what) => (what.channel === null ? time : scaled(what, values[what.channel][at]));
    return { time, x: value(x), y: value(y) };
  });
  if (!part?.time_s.length) return points(whole);
  const [coarse, first, last] = [points(whole), part.time_s[0], part.time_s[part.time_s.length - 1]];
  return [...coarse.filter(({ time }) => time < first), ...points(part), ...coarse.filter(({ time }) => time > last)];
}

/** @param {Point[]} curve */
export const known = (curve) => /** @type {Known[]} */ (curve.filter(({ x, y }) => x !== null && y !== null));

/**
 * @param {number} value
 * @param {Range} range
 */
export const within = (value, [low, high]) => value >= low && value <= high;

/**
 * @param {Known[]} points
 * @param {number} time
 * @returns {Known | null}
 */
export function pointAt(points, time) {
  const next = points.findIndex((point) => point.time >= time);
  if (next <= 0) return points.at(next) ?? null;
  const [a, b] = [points[next - 1], points[next]];
  const share = (time - a.time) / (b.time - a.time);
  return { time, x: a.x + share * (b.x - a.x), y: a.y + share * (b.y - a.y) };
}

/**
 * @param {Known[]} points
 * @param {(point: Known) => number} distance
 */
export const nearest = (points, distance) => points.reduce((best, point) => (distance(point) < distance(best) ? point : best));

/**
 * Without the loops of unloading and reloading, which may lie close beside it.
 * @param {Known[]} points with the load upwards
 */
export function firstLoading(points) {
  let highest = -Infinity;
  return points.filter(({ y }) => y === (highest = Math.max(highest, y)));
}

/**
 * From the first to the last moment at which the line passes through the box.
 * @param {Known[]} points
 * @param {Box} box
 * @returns {Range | null}
 */
export function timesThrough(points, box) {
  const meets = (/** @type {Known} */ point, /** @type {number} */ at) => at > 0 && /** @type {const} */ (["x", "y"]).every((axis) => {
    const ends = [point[axis], points[at - 1][axis]];
    return Math.max(...ends) >= box[axis][0] && Math.min(...ends) <= box[axis][1];
  });
  const first = points.findIndex(meets);
  return first < 0 ? null : [points[first - 1].time, points[points.findLastIndex(meets)].time];
}

/**
 * With a margin. Of the `doubtful` values, only those that leave the others large enough to read.
 * @param {number[]} values
 * @param {number[]} doubtful
 * @returns {Range}
 */
export function extent(values, doubtful) {
  const ends = (/** @type {number[]} */ some) => [Math.min(...some), Math.max(...some)];
  let [low, high] = ends(values.length ? values : doubtful);
  if (low > high) return [0, 1];
  [low, high] = ends([low, high, ...doubtful.filter((value) => within(value, [2 * low - high, 2 * high - low]))]);
  const margin = 0.05 * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

/**
 * @param {Range} range
 * @param {number} factor on its size
 * @param {number} about the share of it that stays where it is
 * @param {number} shift as a share of its size
 * @returns {Range}
 */
export function moved([low, high], factor, about, shift) {
  const size = high - low;
  const start = low + size * (about * (1 - factor) + shift);
  return [start, start + size * factor];
}
