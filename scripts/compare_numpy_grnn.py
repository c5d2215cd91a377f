"""Times `grnn-hourly` in thalweg against the same sums in tiled NumPy, on a made-up hourly record.

thalweg is timed as a whole `evaluate` process, which also reads the files and scores the result. NumPy is timed
on the sums alone, in float32, with a thread for each core and the best of several tile sizes. It needs a Unix.
"""

import argparse
import csv
import os
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

# The tiles are spread over the cores, so BLAS must not spread each again.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from numpy.typing import NDArray

from timing import Cost, clocked, least, least_of_each, timed

PATTERNS, QUERIES, SIGMA2 = 30_953, 9_612, 0.0013
WARM_UP, VALIDATION = 24, 200
TILES = (4, 8, 16, 64, 256)
START = np.datetime64("1980-01-01T00:00")

Floats = NDArray[np.float32]


def write_record(path: Path, steps: int) -> NDArray[np.float64]:
    """Storms through a store that drains faster when it is full. Returns rows of rain, temperature and flow."""
    random = np.random.default_rng(0)
    wet = np.repeat(random.random(steps // 6 + 1) < 0.12, 6)[:steps]
    rain, flow, store = wet * random.exponential(1.5, steps), np.empty(steps), 10.0
    for step in range(steps):
        flow[step] = 0.002 * store**1.7
        store += rain[step] - flow[step]
    days = np.arange(steps) // 24
    temperature = 10 - 10 * np.cos(2 * np.pi * days / 365.25) + random.normal(0, 3, days[-1] + 1)[days]
    record = np.column_stack([rain, temperature, flow]).round(4)
    with path.open("w") as file:
        file.write("date,precip [mm],temp [degC],flow [mm]\n")
        file.writelines(f"{label(step)},{p},{t},{q}\n" for step, (p, t, q) in enumerate(record))
    return record


def label(step: int) -> str:
    return str(START + np.timedelta64(step, "h"))


def period(steps: range) -> str:
    return f"{label(steps[0])}..{label(steps[-1])}"


def weighted_means(patterns: Floats, targets: Floats, queries: Floats) -> Floats:
    """`patterns` has a last row of minus half the squared lengths, and `targets` a second column of ones."""
    exponents = queries @ patterns
    exponents -= exponents.max(axis=1, keepdims=True)
    # Subnormal weights would slow NumPy down.
    np.maximum(exponents, -40, out=exponents)
    sums = np.exp(exponents, out=exponents) @ targets
    return np.asarray(sums[:, 0] / sums[:, 1])


def numpy_grnn(record: NDArray[np.float64], train: range, test: range) -> Callable[[int], Floats]:
    """What predicts the test period, in tiles of so many queries."""
    rain, temperature, flow = record.T
    lagged = [np.roll(rain, lag) for lag in range(8)] + [temperature, flow, np.roll(flow, 1)]
    inputs = np.column_stack(lagged)
    inputs = (inputs - inputs[train].min(axis=0)) / np.ptp(inputs[train], axis=0)
    stored, asked = (inputs[steps.start - 1 : steps.stop - 1] for steps in (train, test))
    patterns = (np.vstack([stored.T, -0.5 * (stored**2).sum(axis=1)]) / SIGMA2).astype(np.float32, order="C")
    targets = np.column_stack([flow[train], np.ones(len(train))]).astype(np.float32)
    queries = np.column_stack([asked, np.ones(len(test))]).astype(np.float32)

    def in_tiles(tile: int) -> Floats:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            tiles = np.split(queries, range(tile, len(queries), tile))
            return np.concatenate(list(pool.map(partial(weighted_means, patterns, targets), tiles)))

    return in_tiles


def show(name: str, cost: Cost) -> None:
    print(f"  {name:7} {cost.seconds:6.2f} s, {cost.cpu_seconds:6.2f} s of CPU")


def compare(binary: str, folder: Path, patterns: int, repeats: int) -> None:
    train = range(WARM_UP, WARM_UP + patterns)
    validate = range(train.stop, train.stop + VALIDATION)
    test = range(validate.stop, validate.stop + QUERIES)
    data, model, results = (str(folder / name) for name in ("river.csv", "grnn.safetensors", "results.csv"))
    record = write_record(Path(data), test.stop)
    recipe = ["--model", "grnn-hourly", "--set", f"sigma2={SIGMA2}", "--leads", "1"]
    training = timed(
        [binary, "train", data, *recipe, "--train", period(train), "--validate", period(validate), "-o", model]
    )
    evaluate = [binary, "evaluate", model, data, "--period", period(test)]
    # A child's peak memory is never reported as less than this script's own.
    memory = max(run.peak_megabytes for run in [training, timed(evaluate)])
    print(f"{patterns} patterns, {QUERIES} queries: thalweg's peak memory is at most {memory:.0f} MB")
    if patterns > PATTERNS:
        show("thalweg", least(timed(evaluate) for _ in TILES * repeats))
    else:
        timed([*evaluate, "-o", results])
        with Path(results).open() as file:
            found = np.array([float(row["mean"]) for row in csv.DictReader(file)])
        in_tiles = numpy_grnn(record, train, test)
        difference = np.abs(found - in_tiles(TILES[0])).max() / record[train, 2].std()
        ours, peer = least_of_each((timed(evaluate), clocked(partial(in_tiles, tile))[0]) for tile in TILES * repeats)
        show("thalweg", ours)
        show("NumPy", peer)
        by_clock, by_cpu = peer.seconds / ours.seconds, peer.cpu_seconds / ours.cpu_seconds
        print(f"  thalweg is {by_clock:.1f} times as fast, and {by_cpu:.1f} times by CPU time")
        print(f"  the flows differ by at most {difference:.1e} standard deviations")
        if difference > 0.01:
            sys.exit("the two do not give the same flows")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build of thalweg")
    parser.add_argument("--repeats", type=int, default=2, help="each time is the least of so many rounds (default: 2)")
    arguments = parser.parse_args()
    if not arguments.binary.is_file() or arguments.repeats < 1:
        parser.error("give a binary that exists, and at least one round")
    for patterns in (PATTERNS, 10 * PATTERNS):
        with tempfile.TemporaryDirectory() as folder:
            compare(str(arguments.binary.resolve()), Path(folder), patterns, arguments.repeats)


if __name__ == "__main__":
    main()
