// The data of the generated examples. It is seeded, so that an example is the same problem each time.

import { Tensor } from "../lib/tensor.js";

/** Park and Miller's generator, with normal draws by Box and Muller. */
export function random(seed) {
  const uniform = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  return { uniform, normal: () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()) };
}

/** y = Ax, for a Gaussian A of m × n and an x with `count` nonzeros. */
export function spikes(m, n, count) {
  const { uniform, normal } = random(2004);
  const A = Tensor.from([m, n], () => normal() / Math.sqrt(m));
  const x = new Tensor([n]);
  for (let k = 0; k < count; k++) {
    x.data[Math.floor(((k + 0.8 * uniform()) * n) / count)] = Math.sign(normal()) * (0.3 + uniform());
  }
  const y = Tensor.from([m], (i) => x.data.reduce((sum, value, j) => sum + A.at(i, j) * value, 0));
  return { A, x, y };
}

/** Paints shapes, each a grey level from 0 to 1 and an SVG path, and gives the level at a row and column. */
function paint(height, width, shapes) {
  const pen = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  for (const [level, path] of shapes) {
    pen.fillStyle = `hsl(0 0% ${100 * level}%)`;
    pen.fill(new Path2D(path));
  }
  const { data } = pen.getImageData(0, 0, width, height);
  return (i, j) => data[4 * (i * width + j)] / 255;
}

const box = (x, y, width, height) => `M${x} ${y}h${width}v${height}h${-width}z`;
const disc = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

function building(x, top, width, level) {
  const windows = [];
  for (let y = top + 4; y < 54; y += 8) {
    for (let left = x + 3; left + 6 <= x + width; left += 6) windows.push(box(left, y, 3, 4));
  }
  return [
    [level, box(x, top, width, 60 - top)],
    [level + 0.25, windows.join("")],
  ];
}

function car(x, y, level) {
  return [
    [level, `M${x} ${y}v-5l5 -1l3 -5h9l4 5l4 1v5z`],
    [0.5, `M${x + 7} ${y - 6}l2 -3.5h7l3 3.5z`],
    [0.04, disc(x + 6, y, 2.5) + disc(x + 19, y, 2.5)],
  ];
}

/** Frames × 90 × 120: a street under changing light, with two cars and a balloon. */
export function streetVideo(frames) {
  const street = [
    [0.82, box(0, 0, 120, 60)],
    [0.95, disc(102, 13, 7)],
    ...building(3, 24, 21, 0.42),
    ...building(27, 8, 27, 0.28),
    ...building(57, 32, 21, 0.52),
    ...building(87, 24, 27, 0.36),
    [0.62, box(0, 60, 120, 4)],
    [0.33, box(0, 64, 120, 26)],
    [0.8, [4, 28, 52, 76, 100].map((x) => box(x, 76, 14, 1)).join("")],
  ];
  const pictures = Array.from({ length: frames }, (_, frame) => {
    const t = frame / frames;
    const balloon = [0.08, disc(20 + 90 * t, 36 - 30 * t + 4 * Math.sin(12 * t), 4)];
    return paint(90, 120, [...street, balloon, ...car(150 - 230 * t, 71, 0.08), ...car(200 * t - 70, 86, 0.95)]);
  });
  // A wave of shade crosses the scene, which gives the background a rank of three.
  const light = (frame, j) => 0.93 + 0.07 * Math.cos((2 * Math.PI * frame) / frames - j / 30);
  return Tensor.from([frames, 90, 120], (frame, i, j) => light(frame, j) * pictures[frame](i, j));
}

/** 180 × 240: a boat under mountains, with Gaussian noise of the given deviation. */
export function noisyPicture(deviation) {
  const picture = paint(180, 240, [
    [0.75, box(0, 0, 240, 180)],
    [0.98, disc(186, 40, 20)],
    [0.5, "M70 120L150 52L180 84L202 68L240 104V120z"],
    [0.28, "M0 120V84L58 28L140 120z"],
    [0.95, "M58 28L81 54L68 50L58 60L48 49L34 51z"],
    [0.58, box(0, 120, 240, 60)],
    [0.98, "M164 148V92L200 148zM159 148V106L136 148z"],
    [0.08, "M130 152H206L192 166H142z"],
  ]);
  const { normal } = random(1992);
  return Tensor.from([180, 240], (i, j) => picture(i, j) + deviation * normal());
}
