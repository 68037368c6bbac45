"""Writes the sample files in this folder, each with the library that users would write it with.

Needs numpy, scipy, pandas, openpyxl, pillow and scikit-learn. The tests in src/array/tests state what each holds.
"""

import gzip
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import scipy.io
import scipy.sparse as sp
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


if __name__ == "__main__":
    numpy_files()
    matlab_files()
    text_files()
    workbooks()
    images()
