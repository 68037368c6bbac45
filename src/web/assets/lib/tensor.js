// Arrays of numbers, and numpy's `.npy`, in which they travel.

export const size = (shape) => shape.reduce((product, length) => product * length, 1);

export const sameShape = (a, b) => String(a) === String(b);

/** Height × width × 3. Any other array of three axes is a film. */
export const isColour = (shape) => shape.length === 3 && shape[2] === 3;

/** Whether it is grey or in colour, and large enough to be looked at. */
export const isImageShape = (shape) => (shape.length === 2 || isColour(shape)) && Math.min(shape[0], shape[1]) >= 16;

/** Entries by columns, as the server holds them: the first index runs fastest. Complex ones become their moduli. */
export class Tensor {
  constructor(shape, data = new Float64Array(size(shape)), isModulus = false) {
    Object.assign(this, { shape, data, isModulus });
  }

  /** The tensor of up to three axes with the entries `entry(i, j, k)`. */
  static from(shape, entry) {
    const [height, width = 1] = shape;
    const tensor = new Tensor(shape);
    for (let p = 0; p < tensor.data.length; p++) {
      tensor.data[p] = entry(p % height, Math.floor(p / height) % width, Math.floor(p / height / width));
    }
    return tensor;
  }

  at(i, j = 0, k = 0) {
    return this.data[i + this.shape[0] * (j + (this.shape[1] ?? 1) * k)];
  }

  column(j) {
    return this.data.subarray(j * this.shape[0], (j + 1) * this.shape[0]);
  }

  /** A vector as the image that an operator takes it for: by rows. */
  folded(shape) {
    const [, width, depth = 1] = shape;
    const { data } = Tensor.from(shape, (i, j, k) => this.data[(i * width + j) * depth + k]);
    return new Tensor(shape, data, this.isModulus);
  }

  /** `operation` on each entry and its counterpart in `other`. */
  zip(other, operation) {
    const data = this.data.map((value, p) => operation(value, other.data[p]));
    return new Tensor(this.shape, data);
  }
}

/** The least and the greatest of the finite values. */
export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 0];
}

export const largestSize = (values) => Math.max(...extent(values).map(Math.abs));

const PREAMBLE = 10;

/** Reads what the server writes: version 1.0, by columns, `<f8` or `<c16`. */
export function decodeNpy(buffer) {
  const start = PREAMBLE + new DataView(buffer).getUint16(8, true);
  const header = new TextDecoder().decode(buffer.slice(PREAMBLE, start));
  const lengths = /'shape': \((.*)\)/.exec(header)[1];
  const shape = Array.from(lengths.matchAll(/\d+/g), Number);
  const data = new Float64Array(buffer, start);
  if (!header.includes("<c16")) return new Tensor(shape, data);
  const moduli = new Float64Array(size(shape)).map((_, p) => Math.hypot(data[2 * p], data[2 * p + 1]));
  return new Tensor(shape, moduli, true);
}

/** Complex entries are each two numbers of `data`. */
export function npyFile(name, { shape, data, isComplex = false }) {
  const fields = `{'descr': '${isComplex ? "<c16" : "<f8"}', 'fortran_order': True, 'shape': (${shape},)}`;
  const header = `${fields.padEnd(127 - PREAMBLE)}\n`;
  return new File([Uint8Array.of(0x93), "NUMPY", Uint8Array.of(1, 0, header.length, 0), header, data], name);
}
