"""Time and memory of reading tables of 100,000 and 1,000,000 rows.

    python benchmarks/reading.py [--rows 100000 1000000]

Each reading runs in a process of its own. Time is CPU time; memory is the growth of the peak
resident size. pandas.read_csv, which only splits the file, is there for comparison.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from interactome.data import as_dataset

RSS_UNIT = 1 if sys.platform == "darwin" else 1024  # bytes


def observations(n_rows):
    """One row an observation: 30 columns of 4 levels."""
    rng = np.random.default_rng(0)
    return pd.DataFrame({f"x{i}": rng.integers(0, 4, n_rows) for i in range(1, 31)}, copy=False)


def measurements(n_rows):
    """One row a cell: three modes, and a different number in every row."""
    site, day, sensor = np.unravel_index(np.arange(n_rows), (-(-n_rows // 1000), 100, 10))
    days = pd.date_range("2024-01-01", periods=100)[day]
    speed = np.random.default_rng(0).gamma(9, 7, n_rows)
    return pd.DataFrame({"site": [f"site {i}" for i in site], "day": days, "sensor": sensor, "speed": speed})


def write(table, n_rows, path):
    table(n_rows).to_csv(path, index=False)


def measure(read, source):
    data = source if isinstance(source, Path) else source[0](source[1])
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    read(data)
    seconds = time.process_time() - start
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * RSS_UNIT / 1e6


def in_own_process(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    sizes = parser.parse_args().rows
    print("| table | rows | file, MB | CSV, s | CSV, MB | × `read_csv` | DataFrame, s |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for table in (observations, measurements):
            for n_rows in sizes:
                in_own_process(write, table, n_rows, path)
                seconds, megabytes = in_own_process(measure, as_dataset, path)
                peer, _ = in_own_process(measure, pd.read_csv, path)
                frame, _ = in_own_process(measure, as_dataset, (table, n_rows))
                print(
                    f"| {table.__name__} | {n_rows:,} | {path.stat().st_size / 1e6:.0f} | {seconds:.2f} "
                    f"| {megabytes:.0f} | {seconds / peer:.1f} | {frame:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
