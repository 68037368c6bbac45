// Where things go: the edges of the plot, its ticks, and the pixel of each position.

const MARGIN = { top: 10, right: 22, bottom: 44 };
/** Pixels between ticks, at the least. */
const SPACE = { x: 70, y: 34 };
/** Text is not measured, because that would force a layout at each update. */
const CHARACTER_WIDTH = 7;

/** A view that takes in the positions `span` along x and `levels` along y. */
export function frame({ width, height, x: { reversed } }, axes, span, levels) {
  const [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
  const y = scale(axes.y, axes.y.range(levels, 0.07), [bottom, top], SPACE.y);
  const left = 16 + CHARACTER_WIDTH * Math.max(3, ...y.ticks.map(({ text }) => text.length));
  const right = Math.max(left + 1, width - MARGIN.right);
  const x = scale(axes.x, axes.x.range(span, 0.015), reversed ? [right, left] : [left, right], SPACE.x);
  return { left, right, top, bottom, x, y };
}

function scale(axis, [low, high], [start, end], space) {
  // In halves, since a job that diverges may span more than a double holds.
  const half = high / 2 - low / 2;
  return {
    pixel: (position) => start + ((position / 2 - low / 2) / half) * (end - start),
    position: (pixel) => low + ((pixel - start) / (end - start)) * (high - low),
    ticks: axis.ticks(low, high, Math.max(2, Math.abs(end - start) / space)),
  };
}
