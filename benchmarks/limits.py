"""Run the command at and just past each stated limit, under a cap on memory and time (Linux)."""

import io
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.datasets import factors

MEMORY, SECONDS = 6 * 2**30, 300  # address space, and processor time


def numbers(rows: int, columns: int) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        values = np.round(factors(rows, columns)[1] * 10)
        pd.DataFrame(values).astype("Int16").add_prefix("x").to_csv(path, index=False)

    return write


def padded(megabytes: float) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        text = pd.DataFrame(factors(300_000)[1]).add_prefix("x").to_csv(index=False).encode() * 2
        path.write_bytes(text[: text.rindex(b"\n", 0, int(megabytes * 2**20))])

    return write


def unpacking_to(megabytes: int) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        pd.DataFrame(factors(50, 3)[1]).add_prefix("x").to_excel(book := io.BytesIO(), index=False)
        with zipfile.ZipFile(book) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
            for name in source.namelist():
                space = b" " * (megabytes * 2**20 * name.endswith("sheet1.xml"))
                target.writestr(name, source.read(name).replace(b"</sheetData>", space + b"</sheetData>"))

    return write


CASES = {
    "99.9 MB": (padded(99.9), 0),
    "101 MB": (padded(101), 2),
    "499 MB unpacked": (unpacking_to(499), 0),
    "501 MB unpacked": (unpacking_to(501), 2),
    "1,000,000 x 20": (numbers(1_000_000, 20), 0),
    "1,000,001 x 15": (numbers(1_000_001, 15), 2),
    "1,000,000 x 21": (numbers(1_000_000, 21), 2),
    "2,000 x 200": (numbers(2000, 200), 0),
    "100,000 x 200": (numbers(100_000, 200), 0),
    "2,000 x 201": (numbers(2000, 201), 2),
}
# The child reads its own peak, since the one that its parent could ask for includes the parent's memory at the fork.
CHILD = """
import sys
from emcore.cli import main
code = main(sys.argv[1:])
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
sys.exit(code)
"""


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))


def main() -> None:
    print("| input | outcome | time | peak memory |\n" + "|---" * 4 + "|")
    # Arrow's own allocator reserves gigabytes of address space that it never touches.
    environment = os.environ | {"ARROW_DEFAULT_MEMORY_POOL": "system"}
    for name, (write, expected) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder) / ("in.xlsx" if "unpacked" in name else "in.csv"))
            command = [sys.executable, "-c", CHILD, "impute", str(path), "-o", f"{folder}/out.csv"]
            start = time.perf_counter()
            done = subprocess.run(command, preexec_fn=cap, capture_output=True, text=True, env=environment)
        outcome = (
            {0: "filled", 2: "refused"}[expected] if done.returncode == expected else f"FAILED {done.stderr[-300:]!r}"
        )
        print(
            f"| {name} | {outcome} | {time.perf_counter() - start:.0f} s | "
            f"{int(done.stdout or 0) * 1024 / 1e6:,.0f} MB |",
            flush=True,
        )


if __name__ == "__main__":
    main()
