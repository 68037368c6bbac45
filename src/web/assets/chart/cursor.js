// The line and the dots that follow the pointer. They have a layer of their own, so the curves are not drawn again.

import { fill, svg } from "../lib/dom.js";
import { nearest } from "./curve.js";
import { upright } from "./guides.js";

/** `{element, follow}`. `report` gets the x under the pointer, or null, and a map from each series to its y there. */
export function cursor(report) {
  const element = svg("svg.cursor", {
    onpointerdown: move,
    onpointermove: move,
    onpointercancel: leave,
    // A finger hides the place while it is down, so what it chose stays when it lifts.
    onpointerleave: ({ pointerType }) => pointerType === "touch" || leave(),
  });
  let [view, curves, reach, pointer] = [null, [], 0, null];

  function move({ clientX }) {
    pointer = clientX - element.getBoundingClientRect().left;
    draw();
  }

  function leave() {
    pointer = null;
    draw();
  }

  function draw() {
    if (pointer === null || !curves.length || pointer < view.left || pointer > view.right) {
      fill(element);
      return report(null, new Map());
    }
    const aim = view.x.position(pointer);
    const x = pointsNear(aim).reduce((best, at) => (Math.abs(at.x - aim) < Math.abs(best.x - aim) ? at : best)).x;
    const points = pointsNear(x).filter((at) => Math.abs(view.x.pixel(at.x) - view.x.pixel(x)) <= reach);
    fill(element, svg("path", { d: upright(view, view.x.pixel(x)) }), points.map(dot));
    report(x, new Map(points.map(({ series, y }) => [series, y])));
  }

  function pointsNear(x) {
    return curves.map(({ series, xs, ys }) => {
      const i = nearest(xs, x);
      return { series, x: xs[i], y: ys[i] };
    });
  }

  function dot({ series, x, y }) {
    return svg("circle", { cx: view.x.pixel(x), cy: view.y.pixel(y), r: 3.5, fill: `var(--${series.colour})` });
  }

  /** Reads from these curves from now on. A point counts if it is within `pixels` of the cursor. */
  function follow(newView, shown, pixels) {
    [view, curves, reach] = [newView, shown.filter(({ series, xs }) => xs.length && !series.unlisted), pixels];
    draw();
  }

  return { element, follow };
}
