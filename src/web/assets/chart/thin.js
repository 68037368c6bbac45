// Points as `[left, top]` in pixels, and no more of them than the screen can tell apart.

/** The first, lowest, highest and last point in each column of pixels: a line through them loses no peak or jump. */
export function outline({ x, y }, { xs, ys }) {
  const points = [];
  for (let start = 0, end; start < xs.length; start = end) {
    const column = Math.floor(x.pixel(xs[start]));
    let [lowest, highest] = [start, start];
    for (end = start + 1; end < xs.length && Math.floor(x.pixel(xs[end])) === column; end++) {
      if (ys[end] < ys[lowest]) lowest = end;
      if (ys[end] > ys[highest]) highest = end;
    }
    const kept = new Set([start, Math.min(lowest, highest), Math.max(lowest, highest), end - 1]);
    for (const i of kept) points.push([x.pixel(xs[i]), y.pixel(ys[i])]);
  }
  return points;
}

/** One point in each square of `size` pixels that has any. */
export function scatter({ x, y }, { xs, ys }, size) {
  const [points, rows] = [[], new Set()];
  for (let i = 0, column; i < xs.length; i++) {
    const [left, top] = [x.pixel(xs[i]), y.pixel(ys[i])];
    if (column !== Math.floor(left / size)) rows.clear();
    column = Math.floor(left / size);
    const row = Math.floor(top / size);
    if (!rows.has(row)) points.push([left, top]);
    rows.add(row);
  }
  return points;
}
