"""Times the upload of large files beside pandas.read_csv and numpy.load, and reports the server's peak memory.

Needs Linux, curl, numpy, pandas, and `cargo build --release`.
"""

import argparse
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from subprocess import PIPE
from typing import NamedTuple

import numpy as np

COLUMNS = 100
PEER = """
import sys, time, numpy, pandas
start = time.perf_counter()
(numpy.load if sys.argv[1].endswith(".npy") else pandas.read_csv)(sys.argv[1])
print(time.perf_counter() - start, open("/proc/self/status").read())
"""


def write_csv(path: Path, size: int, block: np.ndarray, number_format: str) -> None:
    text = io.BytesIO()
    np.savetxt(text, block, fmt=number_format, delimiter=",")
    with path.open("wb") as file:
        file.write(",".join(f"x{j}" for j in range(COLUMNS)).encode() + b"\n")
        while file.tell() < size:
            file.write(text.getbuffer())


def make_files(folder: Path, size: int) -> list[Path]:
    rng = np.random.default_rng(0)
    floats, integers = rng.standard_normal((2000, COLUMNS)), rng.integers(0, 1000, (2000, COLUMNS))
    makers: dict[str, Callable[[Path], None]] = {
        "floats.csv": lambda path: write_csv(path, size, floats, "%.17g"),
        "integers.csv": lambda path: write_csv(path, size, integers, "%d"),
        "rows.npy": lambda path: np.save(path, np.tile(floats, (size // floats.nbytes, 1))),
    }
    paths = {folder / f"{size}-{name}": make for name, make in makers.items()}
    for path, make in paths.items():
        if not path.exists():
            make(path)
    return list(paths)


def peak_megabytes(status: str) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


class Upload(NamedTuple):
    read_seconds: float
    total_seconds: float
    peak_megabytes: float
    array_megabytes: float


def upload(binary: str, path: Path) -> Upload:
    """Uploads to a new server, whose log says how long reading the file took."""
    with tempfile.TemporaryDirectory(dir=path.parent) as data:
        command = [binary, "serve", "--listen", "127.0.0.1:0", "--data-dir", data]
        environment = {**os.environ, "PURSUIT_LOG": "pursuit::api::body=debug", "NO_COLOR": "1"}
        with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, env=environment, text=True) as server:
            try:
                assert server.stdout
                address = re.findall(r"127\.0\.0\.1:\d+", server.stdout.readline())[0]
                curl = ["curl", "-sS", "--fail-with-body", "--noproxy", "*", "-X", "POST", "-T", str(path)]
                start = time.perf_counter()
                reply = subprocess.check_output([*curl, f"http://{address}/v1/arrays"])
                seconds = time.perf_counter() - start
                peak = peak_megabytes(Path(f"/proc/{server.pid}/status").read_text())
            finally:
                server.kill()
            read_seconds = float(re.findall(r"seconds\W+([\d.]+)", server.communicate()[1])[0])
    return Upload(read_seconds, seconds, peak, 8 * float(np.prod(json.loads(reply)["shape"])) / 1e6)


def peer(path: Path) -> tuple[float, float]:
    output = subprocess.check_output([sys.executable, "-c", PEER, str(path)], text=True)
    return float(output.split()[0]), peak_megabytes(output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/pursuit")
    parser.add_argument("--megabytes", type=int, default=1000, help="the size of each file")
    parser.add_argument("--folder", type=Path, default=Path("target/uploads"), help="where the files are kept")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run is reported")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)

    print("| file | array | reading | peer | whole upload | server's peak | peer's peak |\n" + "|---" * 7 + "|")
    for path in make_files(arguments.folder, arguments.megabytes * 10**6):
        ours = min(upload(arguments.binary, path) for _ in range(arguments.repeats))
        peer_seconds, peer_peak = min(peer(path) for _ in range(arguments.repeats))
        seconds = " | ".join(f"{value:.2f} s" for value in (ours.read_seconds, peer_seconds, ours.total_seconds))
        peaks = f"{ours.peak_megabytes:.0f} MB | {peer_peak:.0f} MB"
        print(f"| {path.name.partition('-')[2]} | {ours.array_megabytes:.0f} MB | {seconds} | {peaks} |", flush=True)


if __name__ == "__main__":
    main()
