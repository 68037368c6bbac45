// Scans of Shepp and Logan's head phantom, in its version of higher contrast.

import { Tensor } from "../lib/tensor.js";
import { random } from "./generate.js";

/** Each adds a level within half-axes a and b about (x, y), turned by so many degrees. The picture spans −1 to 1. */
const ELLIPSES = [
  [1, 0.69, 0.92, 0, 0, 0],
  [-0.8, 0.6624, 0.874, 0, -0.0184, 0],
  [-0.2, 0.11, 0.31, 0.22, 0, -18],
  [-0.2, 0.16, 0.41, -0.22, 0, 18],
  [0.1, 0.21, 0.25, 0, 0.35, 0],
  [0.1, 0.046, 0.046, 0, 0.1, 0],
  [0.1, 0.046, 0.046, 0, -0.1, 0],
  [0.1, 0.046, 0.023, -0.08, -0.605, 0],
  [0.1, 0.023, 0.023, 0, -0.606, 0],
  [0.1, 0.023, 0.046, 0.06, -0.605, 0],
];

const direction = (degrees) => [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];

/** n × n, for an even n. */
export function phantom(n) {
  const levelAt = (across, up) =>
    ELLIPSES.reduce((sum, [level, a, b, x, y, turn]) => {
      const [[cos, sin], u, v] = [direction(turn), across - x, up - y];
      return Math.hypot((u * cos + v * sin) / a, (v * cos - u * sin) / b) <= 1 ? sum + level : sum;
    }, 0);
  return Tensor.from([n, n], (i, j) => Math.max(0, levelAt((2 * j) / n - 1, 1 - (2 * i) / n)));
}

/** Detectors × angles, in the geometry of the operator `radon`. */
export function sinogram(image, angles) {
  const [n] = image.shape;
  const detectors = Math.ceil(Math.SQRT2 * n);
  const middle = Math.floor(detectors / 2);
  const pixel = (i, j) => (i >= 0 && i < n && j >= 0 && j < n ? image.at(i, j) : 0);
  const between = (row, column) => {
    const [i, j] = [Math.floor(row), Math.floor(column)];
    const along = (i) => (j + 1 - column) * pixel(i, j) + (column - j) * pixel(i, j + 1);
    return (i + 1 - row) * along(i) + (row - i) * along(i + 1);
  };
  const { normal } = random(1971);
  return Tensor.from([detectors, angles.length], (detector, k) => {
    const [[cos, sin], offset] = [direction(angles[k]), detector - middle];
    let sum = 0.05 * normal();
    for (let t = -middle; t < middle; t++)
      sum += between(n / 2 - sin * offset + cos * t, n / 2 + cos * offset + sin * t);
    return sum;
  });
}

/** The unitary Fourier transform of a square given as `[real, imaginary]`, or with `sign` 1 its inverse. */
function fourier(parts, sign) {
  const [n] = parts[0].shape;
  const turns = Array.from({ length: n }, (_, k) => direction((sign * 360 * k) / n));
  // Each pass transforms the columns and transposes.
  const pass = ([re, im]) => {
    const result = [new Tensor([n, n]), new Tensor([n, n])];
    for (let p = 0; p < n * n; p++) {
      const [j, k] = [p % n, Math.floor(p / n)];
      for (let i = 0; i < n; i++) {
        const [turn, a, b] = [turns[(i * k) % n], re.data[i + n * j], im.data[i + n * j]];
        result[0].data[p] += (a * turn[0] - b * turn[1]) / Math.sqrt(n);
        result[1].data[p] += (a * turn[1] + b * turn[0]) / Math.sqrt(n);
      }
    }
    return result;
  };
  return pass(pass(parts));
}

/** `{mask, samples, zeroFilled}`: random frequencies, the low ones more often; their values by rows; the naive image. */
export function kSpace(image) {
  const [n] = image.shape;
  const { uniform } = random(2007);
  const frequency = (k) => Math.min(k, n - k) / n;
  const mask = Tensor.from(
    [n, n],
    (i, j) => uniform() < 0.14 + Math.exp(-40 * (frequency(i) ** 2 + frequency(j) ** 2)) * 1.4,
  );
  const seen = fourier([image, new Tensor([n, n])], -1).map((part) =>
    part.zip(mask, (value, isSeen) => value * isSeen),
  );
  const values = [];
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) if (mask.at(i, j)) values.push(seen[0].at(i, j), seen[1].at(i, j));
  }
  const [re, im] = fourier(seen, 1);
  const samples = { shape: [values.length / 2], data: Float64Array.from(values), isComplex: true };
  return { mask, samples, zeroFilled: re.zip(im, Math.hypot) };
}
