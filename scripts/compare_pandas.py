"""Times `thalweg inspect` on a Caravan data set beside `pandas.read_csv` with parsed dates on the same files.

thalweg is timed as a whole process, which also reads the attributes, cleans the values and sums them up.
pandas is timed on the reading alone, without its import. It needs a Unix.
"""

import argparse
from pathlib import Path

import pandas as pd

from timing import clocked, least_of_each, timed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build of thalweg")
    parser.add_argument("data", type=Path, help="the root of a Caravan data set")
    parser.add_argument("--repeats", type=int, default=9, help="each time is the least of so many (default: 9)")
    arguments = parser.parse_args()
    files = sorted(arguments.data.glob("timeseries/csv/*/*.csv"))
    if not files or arguments.repeats < 1:
        parser.error("there must be files under timeseries/csv, and at least one repeat")

    command = [arguments.binary.resolve(), "inspect", arguments.data, "--json", "--quiet"]
    ours, peer = least_of_each(
        (timed(command), clocked(lambda: [pd.read_csv(file, parse_dates=["date"]) for file in files])[0])
        for _ in range(arguments.repeats)
    )
    megabytes = sum(file.stat().st_size for file in files) / 1e6
    print(f"{len(files)} files, pandas {pd.__version__}; thalweg reads {megabytes / ours.seconds:.0f} MB/s")
    clocks = [("wall", ours.seconds, peer.seconds), ("CPU", ours.cpu_seconds, peer.cpu_seconds)]
    for clock, our_time, peer_time in clocks:
        ratio = peer_time / our_time
        print(f"  {clock:4}  pandas {peer_time:.2f} s, thalweg {our_time:.2f} s: {ratio:.1f} times as fast")


if __name__ == "__main__":
    main()
