// The examples. `prepare` gives an example's files; `problem` gets their ids, in the same order.

import { request } from "../api/client.js";
import { npyFile } from "../lib/tensor.js";
import { noisyPicture, spikes, streetVideo } from "./generate.js";
import { kSpace, phantom, sinogram } from "./phantom.js";

const SIDE = 128;
const ANGLES = Array.from({ length: 30 }, (_, k) => 6 * k);

export const EXAMPLES = [
  {
    name: "Diabetes path",
    about: "Which of ten measurements predict the disease? A cross-validated lasso path.",
    credit: "Data of Efron, Hastie, Johnstone and Tibshirani, “Least Angle Regression” (2004).",
    image: "path",
    kind: "lasso_path",
    prepare: async () => [new File([await (await request("assets/diabetes.csv")).blob()], "diabetes.csv")],
    problem: ([id]) => ({
      A: { id, except: ["y"] },
      y: { id, columns: ["y"] },
      folds: 10,
      intercept: true,
      standardize: true,
    }),
  },
  {
    name: "Spike recovery",
    about: "Find 24 spikes among 1,000 unknowns, exactly, from only 200 measurements.",
    image: "spikes",
    kind: "basis_pursuit",
    prepare() {
      const { A, y, x } = spikes(200, 1000, 24);
      return [npyFile("A.npy", A), npyFile("y.npy", y), npyFile("planted.npy", x)];
    },
    problem: ([A, y]) => ({ A: { id: A }, y: { id: y } }),
    // The default method is there in three steps, which leaves nothing to watch.
    solver: { method: "admm" },
    notes: ([, y, x]) => [y, { planted: x }],
  },
  {
    name: "Video separation",
    about: "Split a street scene into its background and whatever moves, by robust PCA.",
    image: "video",
    kind: "robust_pca",
    prepare: () => [npyFile("street.npy", streetVideo(48))],
    problem: ([id]) => ({ Y: { id } }),
  },
  {
    name: "Image denoising",
    about: "Take the noise out of a picture and keep its edges, by total variation.",
    image: "denoising",
    kind: "total_variation",
    prepare: () => [npyFile("noisy.npy", noisyPicture(0.1))],
    problem: ([id]) => ({ y: { id }, lambda: 0.12 }),
    solver: { tolerance: 1e-4 },
  },
  {
    name: "MRI scan",
    about: "Recover a head from a quarter of its frequencies, by sparsity in wavelets.",
    image: "mri",
    kind: "lasso",
    prepare() {
      const head = phantom(SIDE);
      const { samples, mask, zeroFilled } = kSpace(head);
      const arrays = { samples, mask, phantom: head, "zero-filled": zeroFilled };
      return Object.entries(arrays).map(([name, array]) => npyFile(`${name}.npy`, array));
    },
    problem: ([y, mask]) => ({
      A: { operator: "fft", shape: [SIDE, SIDE], mask: { id: mask } },
      y: { id: y },
      basis: { operator: "wavelet", shape: [SIDE, SIDE], wavelet: "haar" },
      lambda: 0.001,
    }),
    solver: { tolerance: 1e-3 },
    notes: ([y, , planted, zeroFilled]) => [y, { planted, zeroFilled }],
  },
  {
    name: "CT scan",
    about: "Recover a head from only 30 X-ray projections, by total variation.",
    image: "ct",
    kind: "total_variation",
    prepare() {
      const head = phantom(SIDE);
      return [npyFile("sinogram.npy", sinogram(head, ANGLES)), npyFile("phantom.npy", head)];
    },
    problem: ([id]) => ({
      A: { operator: "radon", shape: [SIDE, SIDE], angles: ANGLES },
      y: { id },
      lambda: 0.3,
      nonnegative: true,
    }),
    solver: { tolerance: 1e-3 },
    notes: ([y, planted]) => [y, { planted }],
  },
];
