// The points of one series, as positions on the axes.

/**
 * - `xs` and `ys` are the points that have a place on both axes, so a line goes on across the others.
 * - `span` is the range of all xs, with a y or without, and `extent` that of the ys.
 */
export function curve(xValues, yValues, axes) {
  const [xs, ys] = [new Float64Array(xValues.length), new Float64Array(xValues.length)];
  let [count, first, last, low, high] = [0, Infinity, -Infinity, Infinity, -Infinity];
  for (let i = 0; i < xValues.length; i++) {
    const x = axes.x.place(xValues[i]);
    if (x === null) continue;
    first = Math.min(first, x);
    last = Math.max(last, x);
    const y = axes.y.place(yValues[i]);
    if (y === null) continue;
    low = Math.min(low, y);
    high = Math.max(high, y);
    xs[count] = x;
    ys[count++] = y;
  }
  return { xs: xs.subarray(0, count), ys: ys.subarray(0, count), span: [first, last], extent: [low, high] };
}

/** The index of the entry of `xs`, which rise and are not empty, that is nearest to `x`. */
export function nearest(xs, x) {
  let [low, high] = [0, xs.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] < x) low = middle;
    else high = middle;
  }
  return x - xs[low] <= xs[high] - x ? low : high;
}
