"""Writes the sample files in this folder, each with the library that users would write it with.

Needs numpy, scipy, pandas, pyarrow, h5py, openpyxl, pillow, tifffile and scikit-learn, and libjpeg's jpegtran.
The tests in src/array/tests state what each holds.
"""

import gzip
import subprocess
import zipfile
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.io
import scipy.sparse as sp
import tifffile
from PIL import Image
from sklearn.datasets import dump_svmlight_file

HERE = Path(__file__).parent
REAL = np.array([[1, 0, 2.5, 0], [0, -4, 0, 8]])
COMPLEX = REAL * (1 - 2j)
GREY = np.array([[0, 10, 20], [30, 40, 255]], dtype=np.uint8)
CUBE = np.arange(24).reshape(2, 3, 4)


def numpy_files() -> None:
    np.save(HERE / "real-half.npy", REAL.astype("<f2"))
    np.save(HERE / "real-big-endian.npy", np.asfortranarray(REAL.astype(">f4")))
    np.save(HERE / "real-long.npy", REAL.astype(np.longdouble))
    np.save(HERE / "complex-single.npy", COMPLEX.astype(">c8"))
    np.save(HERE / "cube-short.npy", CUBE.astype(">i2"))
    np.savez_compressed(HERE / "several.npz", A=REAL, classes=["é", "b"], pickled=np.array([{}]))
    for layout in ("csr", "csc", "coo", "dia"):
        sp.save_npz(HERE / f"real-{layout}.npz", sp.coo_matrix(REAL).asformat(layout))
    sp.save_npz(HERE / "real-bsr.npz", sp.bsr_matrix(REAL, blocksize=(2, 2)))
    sp.save_npz(HERE / "complex-csr.npz", sp.csr_array(COMPLEX))


def matlab_files() -> None:
    for name, matrix in (("real", REAL), ("complex", COMPLEX)):
        for layout, stored in (("dense", matrix), ("sparse", sp.csc_matrix(matrix))):
            scipy.io.savemat(HERE / f"{name}-{layout}-4.mat", {"A": stored}, format="4")
            scipy.io.savemat(HERE / f"{name}-{layout}-7.mat", {"A": stored}, do_compression=True)
            scipy.io.savemat(HERE / f"{name}-{layout}-6.mat", {"A": stored})
    scipy.io.savemat(HERE / "cube-bytes.mat", {"cube": CUBE.astype(np.uint8)})
    scipy.io.savemat(HERE / "several.mat", {"Problem": {"A": sp.csc_matrix(REAL), "title": "x"}, "mask": REAL > 0})


def save_hdf5(name: str, variables: dict) -> None:
    """The layout of MATLAB's `save -v7.3`, which no library here writes."""

    def stored(values: np.ndarray) -> np.ndarray:
        values = np.ascontiguousarray(values.T)
        if values.dtype == complex:
            return values.view([("real", "f8"), ("imag", "f8")])
        return values.astype("u1") if values.dtype == bool else values

    def add(group: h5py.Group, variables: dict) -> None:
        for key, value in variables.items():
            if isinstance(value, dict):
                node, kind = group.create_group(key), "struct"
                add(node, value)
            elif isinstance(value, str):
                node, kind = group.create_dataset(key, data=[[ord(c)] for c in value], dtype="u2"), "char"
            elif sp.issparse(value):
                node, kind = group.create_group(key), "double"
                node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
                node.update(data=stored(value.data), ir=value.indices.astype("u8"), jc=value.indptr.astype("u8"))
            else:
                node = group.create_dataset(key, data=stored(value), compression="gzip")
                kind = {"bool": "logical", "uint8": "uint8"}.get(value.dtype.name, "double")
            node.attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(HERE / name, "w", userblock_size=512) as file:
        add(file, variables)
    with (HERE / name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def matlab_hdf5_files() -> None:
    for name, matrix in (("real", REAL), ("complex", COMPLEX)):
        save_hdf5(f"{name}-dense-73.mat", {"A": matrix})
        save_hdf5(f"{name}-sparse-73.mat", {"A": sp.csc_matrix(matrix)})
    save_hdf5("cube-bytes-73.mat", {"cube": CUBE.astype(np.uint8)})
    save_hdf5("several-73.mat", {"Problem": {"A": sp.csc_matrix(REAL), "title": "x"}, "mask": REAL > 0})


def parquet_files() -> None:
    plain = {"store_schema": False, "write_statistics": False}
    real = pa.table(dict(zip("abcd", REAL.T, strict=True)))
    for codec in ("none", "snappy", "gzip", "brotli", "lz4", "zstd"):
        pq.write_table(real, HERE / f"real-{codec}.parquet", compression=codec, **plain)
    index = pd.Index(["al", "bo"], name="who")
    pd.DataFrame({"x": [1.5, 2], "kind": pd.Categorical(["u", None])}, index).to_parquet(HERE / "labelled.parquet")
    moment = datetime.fromisoformat("1969-12-31T23:59:58.250")
    table = pa.table(
        {
            "flag": [True, None, False],
            "count": pa.array([4_000_000_000, None, 1], pa.uint32()),
            "price": [Decimal("-12.34"), None, Decimal("0.10")],
            "half": np.array([0.5, np.nan, -2], "f2"),
            "id": [2**60 + 1, None, 7],
            "word": ["größe", None, "größer"],
            "dose": ["1", None, "oops"],
            "day": [date(2024, 2, 29), None, date(1969, 12, 31)],
            "at": [moment, None, moment.replace(microsecond=0)],
            "utc": pa.array([0, None, 10**9], pa.timestamp("ns", "UTC")),
            "clock": [time(1, 2, 3), None, time(0)],
            "list": [[1], None, []],
            "point": [{"x": 1}, None, {"x": None}],
        }
    )
    pq.write_table(table, HERE / "types-plain.parquet", **plain)
    delta = {"word": "DELTA_BYTE_ARRAY", "dose": "DELTA_LENGTH_BYTE_ARRAY", "id": "DELTA_BINARY_PACKED"}
    newer = {"data_page_version": "2.0", "store_decimal_as_integer": True, "row_group_size": 2}
    pq.write_table(table, HERE / "types-delta.parquet", use_dictionary=False, column_encoding=delta, **newer, **plain)
    pq.write_table(table.select(["at"]), HERE / "spark.parquet", flavor="spark", **plain)


def text_files() -> None:
    frame = pd.DataFrame(REAL)
    frame.to_csv(HERE / "real-pandas.csv", sep=";", decimal=",", encoding="utf-16")
    frame.to_csv(HERE / "real-pandas.csv.zip", index=False)
    report = "Report\n\n" + frame.rename(columns="x{}".format).to_csv(quoting=2, lineterminator="\r\n")
    (HERE / "real-titled.csv").write_bytes(report.encode())
    np.savetxt(HERE / "real-numpy.txt.gz", REAL, header="a b c d")
    np.savetxt(HERE / "complex-numpy.txt", COMPLEX)
    scipy.io.mmwrite(HERE / "real-dense.mtx", REAL)
    scipy.io.mmwrite(HERE / "complex-sparse.mtx", sp.coo_matrix(COMPLEX))
    dump_svmlight_file(REAL, [1, -1], str(HERE / "several.libsvm"), query_id=[7, 7], comment="sample")
    (HERE / "real-half.npy.gz").write_bytes(gzip.compress((HERE / "real-half.npy").read_bytes()))


def workbooks() -> None:
    pd.DataFrame(REAL, columns=list("abcd")).to_excel(HERE / "real-pandas.xlsx", startrow=2, startcol=1)
    pd.DataFrame({"a": [1, 2, 3], "b": [4, "oops", 6]}).to_excel(HERE / "stray.xlsx", index=False)
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Trial")
    for row in (["Results"], [], ["day", "dose", "done"], [date(2024, 1, 31), 1.234, True], ["later", None, False]):
        sheet.append(row)
    book.create_sheet("Other").append([1, 2])
    book.save(HERE / "several.xlsx")


def images() -> None:
    grey = Image.fromarray(GREY)
    grey.save(HERE / "grey-plain.png")
    grey.save(HERE / "grey-binary.pgm")
    grey.convert("RGBA").save(HERE / "grey-colour.png")
    grey.convert("P").save(HERE / "grey-palette.png")
    Image.new("RGB", (3, 2), (200, 100, 50)).save(HERE / "orange.jpg", quality=100)
    grey.save(HERE / "grey-plain.gif")
    grey.save(HERE / "grey-lzw.tif", compression="tiff_lzw")
    tifffile.imwrite(HERE / "grey-big-endian.tif", GREY.astype(">u2"), compression="zlib", predictor=True)
    tifffile.imwrite(HERE / "grey-tiled.tif", GREY.astype("i4"), tile=(16, 16), compression="zlib", bigtiff=True)
    tifffile.imwrite(HERE / "real-single.tif", REAL.astype("f4"))
    Image.fromarray(GREY > 15).save(HERE / "bilevel.tif")


def colours() -> None:
    rgb = np.arange(18, dtype=np.uint8).reshape(2, 3, 3) * 10
    picture = Image.fromarray(rgb)
    picture.save(HERE / "colour-binary.ppm")
    picture.convert("RGBA").save(HERE / "colour-opaque.png")
    picture.convert("CMYK").save(HERE / "colour-inks.tif")
    for extension in ["png", "gif"]:
        picture.quantize().save(HERE / f"colour-palette.{extension}")
    tifffile.imwrite(HERE / "colour-planes.tif", np.moveaxis(rgb, 2, 0), photometric="rgb", planarconfig="separate")
    exif, turn = Image.Exif(), Image.Transpose
    turns = [turn.FLIP_LEFT_RIGHT, turn.ROTATE_180, turn.FLIP_TOP_BOTTOM, turn.TRANSPOSE]
    for orientation, undone in enumerate([*turns, turn.ROTATE_90, turn.TRANSVERSE, turn.ROTATE_270], 2):
        exif[0x112] = orientation
        picture.transpose(undone).save(HERE / f"colour-turned-{orientation}.png", exif=exif)

    # 4:2:0, on its side; and the same coefficients with a scan for each component.
    row, column = np.indices((24, 40))
    ramps = Image.fromarray(np.dstack([10 * row, 6 * column, 240 - 6 * column]).astype(np.uint8))
    ramps.transpose(turn.ROTATE_270).save(HERE / "ramps-turned.jpg", quality=95, subsampling=2, exif=exif)
    ramps.convert("CMYK").save(HERE / "ramps-inks.jpg", quality=95)
    scans = ["jpegtran", "-copy", "all", "-scans", "/dev/stdin", "-outfile", "ramps-scans.jpg", "ramps-turned.jpg"]
    subprocess.run(scans, input=b"0; 1; 2;", cwd=HERE, check=True)


def videos() -> None:
    cube = np.arange(24, dtype=np.uint8).reshape(2, 3, 4)
    tifffile.imwrite(HERE / "cube-stack.tif", cube.astype("u2"), imagej=True, metadata={"axes": "TYX"})
    with zipfile.ZipFile(HERE / "cube-frames.zip", "w") as archive:
        for name, frame in [("clip/10.png", cube[1]), ("clip/9.png", cube[0])]:
            with archive.open(name, "w") as file:
                Image.fromarray(frame).save(file, "png")
        archive.writestr("clip/Thumbs.db", "")
    # A dot that moves, so that each frame is stored as the part that changed.
    first, *rest = (Image.fromarray(np.where(cube[0] == k, 200, cube[0]).astype(np.uint8)) for k in [0, 5, 6])
    first.save(HERE / "dot.gif", save_all=True, append_images=rest)


if __name__ == "__main__":
    numpy_files()
    matlab_files()
    matlab_hdf5_files()
    parquet_files()
    text_files()
    workbooks()
    images()
    colours()
    videos()
