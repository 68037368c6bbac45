// Matrices as images, and arrays of three axes as films.

import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { extent, largestSize } from "../lib/tensor.js";
import { slider } from "./slider.js";

const MOST_PIXELS_ALONG = 1024;
const FRAME_MILLISECONDS = 70;
const MISSING = [0, 0, 0, 0];

const frameCount = ({ shape }) => (shape.length === 3 ? shape[0] : 1);

function greys([low, high]) {
  const colour = (value) => {
    const level = (255 * (value - low)) / (high - low || 1);
    return [level, level, level, 255];
  };
  return { low, high, colour, ramp: "greys" };
}

/** Blue below 0 and orange above, clear at 0, so that it suits either theme. */
function signs(array) {
  const high = largestSize(array.data);
  const colour = (value) => [...(value < 0 ? [59, 110, 245] : [240, 110, 20]), (255 * Math.abs(value)) / high];
  return { low: -high || 0, high, colour, ramp: "signs" };
}

/** `{canvas, draw(frame)}`. A very large matrix is sampled, and a very long one is stretched to be seen. */
function screen(array, scale, label) {
  const [rows, columns] = array.shape.slice(-2);
  const [height, width] = [rows, columns].map((length) => Math.min(length, MOST_PIXELS_ALONG));
  const canvas = h(`canvas.image.${scale.ramp}`, { width, height, role: "img", "aria-label": label });
  canvas.style.setProperty("--ratio", Math.min(Math.max(columns / rows, 0.6), 3));
  const pixels = new ImageData(width, height);
  const draw = (frame) => {
    for (let p = 0; p < width * height; p++) {
      const [i, j] = [Math.floor((Math.floor(p / width) * rows) / height), Math.floor(((p % width) * columns) / width)];
      const value = array.shape.length === 3 ? array.at(frame, i, j) : array.at(i, j);
      pixels.data.set(Number.isNaN(value) ? MISSING : scale.colour(value), 4 * p);
    }
    canvas.getContext("2d").putImageData(pixels, 0, 0);
  };
  return { canvas, draw };
}

/**
 * A card of `{name, about, array, isSigned, isNoisy}` side by side. All but the signed ones share a scale. The noisy do
 * not widen it, or their extremes would leave the rest no contrast.
 */
export function images(title, panels) {
  const clean = panels.filter(({ isSigned, isNoisy }) => !isSigned && !isNoisy);
  const shared = greys(extent(clean.flatMap(({ array }) => extent(array.data))));
  const views = panels.map(({ name, about, array, isSigned }) => {
    const scale = isSigned ? signs(array) : shared;
    const { canvas, draw } = screen(array, scale, about ? `${name}, ${about}` : name);
    const key = h("span.key", number(scale.low, 2), h(`span.ramp.${scale.ramp}`), number(scale.high, 2));
    const caption = h("figcaption", h("span", h("strong", array.isModulus ? `|${name}|` : name), " ", about), key);
    return { element: h("figure", canvas, caption), draw };
  });
  const count = frameCount(panels[0].array);
  const show = (frame) => {
    for (const { draw } of views) draw(frame);
    return `${frame + 1} of ${count}`;
  };
  if (count === 1) show(0);
  const figures = views.map(({ element }) => element);
  const isTiny = Math.max(...panels[0].array.shape) < 16;
  return h(
    "section.card.wide",
    h("h2", title),
    h(isTiny ? "div.images.tiny" : "div.images", figures),
    count > 1 && player(count, show),
  );
}

function player(count, show) {
  const { element, advance } = slider("Frame", count, Math.floor(count / 2), show);
  let timer = null;
  const toggle = () => {
    clearInterval(timer);
    timer = timer ? null : setInterval(() => (element.isConnected ? advance() : toggle()), FRAME_MILLISECONDS);
    button.textContent = timer ? "Pause" : "Play";
  };
  const button = h("button.small.play", { onclick: toggle }, "Play");
  element.prepend(button);
  return element;
}

/** A matrix, or a few frames of a film, small. */
export function thumbnails(array) {
  const [count, scale] = [frameCount(array), greys(extent(array.data))];
  const shown = Math.min(count, 6);
  const canvases = Array.from({ length: shown }, (_, k) => {
    const frame = Math.floor(((k + 0.5) * count) / shown);
    const { canvas, draw } = screen(array, scale, count > 1 ? `Frame ${frame + 1}` : "The matrix as an image");
    draw(frame);
    return canvas;
  });
  return h("div.thumbnails", canvases);
}
