// Matrices as images, and arrays of three axes as pictures in colour or as films.

import { h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { extent, isColour, largestSize } from "../lib/tensor.js";
import { slider } from "./slider.js";

const MOST_PIXELS_ALONG = 1024;
const FRAME_MILLISECONDS = 70;
const MISSING = [0, 0, 0, 0];

/** Beyond this a picture is shrunk on most screens, and its pixels are better blended than picked. */
const MOST_CRISP_PIXELS = 400;

const isFilm = ({ shape }) => shape.length === 3 && !isColour(shape);
const frameCount = (array) => (isFilm(array) ? array.shape[0] : 1);
const sidesOf = (array) => (isFilm(array) ? array.shape.slice(1) : array.shape.slice(0, 2));

/** A very long matrix is stretched to be seen. */
function ratioOf(array) {
  const [rows, columns] = sidesOf(array);
  return Math.min(Math.max(columns / rows, 0.4), 4);
}

function greys([low, high]) {
  const level = (value) => (255 * (value - low)) / (high - low || 1);
  const colour = (red, green = red, blue = red) => [level(red), level(green), level(blue), 255];
  return { low, high, colour, ramp: "greys" };
}

const end = (level) => number(level, Number.isInteger(level) ? 5 : 2);

/** Blue below 0 and orange above, clear at 0, so that it suits either theme. */
function signs(array) {
  const high = largestSize(array.data);
  const colour = (value) => [...(value < 0 ? [59, 110, 245] : [240, 110, 20]), (255 * Math.abs(value)) / high];
  return { low: -high || 0, high, colour, ramp: "signs" };
}

/** `{canvas, draw(frame)}`. A very large matrix is sampled. */
function screen(array, scale, label, ratio = ratioOf(array)) {
  const [rows, columns] = sidesOf(array);
  const [height, width] = [rows, columns].map((length) => Math.min(length, MOST_PIXELS_ALONG));
  const canvas = h(`canvas.image.${scale.ramp}`, { width, height, role: "img", "aria-label": label });
  canvas.style.setProperty("--ratio", ratio);
  canvas.classList.toggle("smooth", Math.min(height, width) > MOST_CRISP_PIXELS);
  const hasColour = isColour(array.shape);
  const pixels = new ImageData(width, height);
  const draw = (frame) => {
    for (let p = 0; p < width * height; p++) {
      const [i, j] = [Math.floor((Math.floor(p / width) * rows) / height), Math.floor(((p % width) * columns) / width)];
      const value = isFilm(array) ? array.at(frame, i, j) : array.at(i, j);
      const colour = hasColour ? scale.colour(value, array.at(i, j, 1), array.at(i, j, 2)) : scale.colour(value);
      pixels.data.set(Number.isNaN(value) ? MISSING : colour, 4 * p);
    }
    canvas.getContext("2d").putImageData(pixels, 0, 0);
  };
  return { canvas, draw };
}

/**
 * A card of `{name, about, array, isSigned, isNoisy, isApart}` side by side. All but the signed ones and those apart
 * share a scale: `range`, or else their own. The noisy do not widen it, or their extremes would leave the rest no
 * contrast. `action` goes beside the title.
 */
export function images(title, panels, { range, action } = {}) {
  const clean = panels.filter(({ isSigned, isNoisy, isApart }) => !isSigned && !isNoisy && !isApart);
  const shared = greys(range ?? extent(clean.flatMap(({ array }) => extent(array.data))));
  const views = panels.map(({ name, about, array, isSigned, isApart }) => {
    const scale = isSigned ? signs(array) : isApart ? greys(extent(array.data)) : shared;
    const { canvas, draw } = screen(array, scale, about ? `${name}, ${about}` : name, ratioOf(clean[0].array));
    const key = h("span.key", end(scale.low), h(`span.ramp.${scale.ramp}`), end(scale.high));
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
    h("div.titled", h("h2", title), action),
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
