"""Times the `esn` recipe in thalweg and in ReservoirPy, side by side, on the MOPEX benchmark.

Each side is timed as a whole process, start-up and file reading included, on all the cores that this
script may use. It needs a Unix and the packages in requirements.txt.
"""

import argparse
import json
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from timing import Run, one_thread_each, timed, typical

PEER = Path(__file__).with_name("reservoirpy_esn.py")
PERIODS = {"--train": (1980, 1990), "--validate": (1991, 1998), "--test": (1960, 1978)}
SCALE = 10
THREAD_ROUNDS = 9


def nse(run: Run) -> float:
    """The median over basins of the median over seeds."""
    return float(median(median(row["member_nse"]) for row in json.loads(run.output)["scores"]))


def job(data: Path, members: int, periods: dict[str, tuple[int, int]]) -> list[str]:
    flags = [word for flag, (first, last) in periods.items() for word in (flag, f"{first}..{last}")]
    return [str(data), "--members", str(members), *flags]


def compare(binary: Path, arguments: list[str]) -> list[str]:
    return [str(binary), "compare", *arguments, "--models", "esn", "--leads", "1", "--json"]


def run_thalweg(binary: Path, arguments: list[str], repeats: int) -> Run:
    return typical(compare(binary, arguments), repeats)


def run_reservoirpy(arguments: list[str]) -> Run:
    return timed([sys.executable, str(PEER), *arguments], one_thread_each())


def copy_basins(basins: list[Path], folder: Path) -> None:
    for copy in range(SCALE):
        for basin in basins:
            shutil.copy(basin, folder / f"{basin.stem}-{copy}.dly")


def lengthen_records(basins: list[Path], folder: Path) -> dict[str, tuple[int, int]]:
    """Writes records in which each period's days come `SCALE` times over, and returns the longer periods."""
    sources = sorted(PERIODS.items(), key=lambda item: item[1])
    year = sources[0][1][0]
    periods = {}
    for flag, (first, last) in sources:
        periods[flag] = (year, year + SCALE * (last - first + 1) - 1)
        year = periods[flag][1] + 1
    for basin in basins:
        rows = basin.read_text(encoding="ascii").splitlines()
        lines = [row for row in rows if row.strip() and int(row[:4]) < sources[0][1][0]]
        for flag, (first, last) in sources:
            values = [row[8:] for row in rows if row.strip() and first <= int(row[:4]) <= last]
            start, end = date(periods[flag][0], 1, 1), date(periods[flag][1], 12, 31)
            for offset in range((end - start).days + 1):
                day = start + timedelta(days=offset)
                lines.append(f"{day.year:4}{day.month:2}{day.day:2}{values[offset % len(values)]}")
        (folder / basin.name).write_text("\n".join(lines) + "\n", encoding="ascii")
    return periods


def print_comparison(title: str, ours: Run, peer: Run) -> None:
    print(title)
    print(f"  ReservoirPy {peer.seconds:8.2f} s   median NSE {nse(peer):.3f}")
    print(
        f"  thalweg     {ours.seconds:8.2f} s   median NSE {nse(ours):.3f}   peak memory {ours.peak_megabytes:.0f} MB"
    )
    print(f"  thalweg is {peer.seconds / ours.seconds:.1f} times as fast", flush=True)


def print_scaling(what: str, larger: Run, base: Run) -> None:
    cost = f"{larger.seconds:.2f} s, {larger.seconds / base.seconds:.1f} times the time"
    print(f"{SCALE} times the {what}: {cost}, peak memory {larger.peak_megabytes:.0f} MB", flush=True)


def print_threads(command: list[str]) -> None:
    """The three ways take turns, so that a machine whose speed drifts treats them alike."""
    alone, ones, twos, pairs = [*command, "--threads", "1"], [], [], []
    with ThreadPoolExecutor(2) as pool:
        for _ in range(THREAD_ROUNDS):
            ones.append(timed(alone).seconds)
            twos.append(timed([*command, "--threads", "2"]).seconds)
            pairs.append(max(run.seconds for run in pool.map(timed, [alone, alone])))
    threads, processes = median(ones) / median(twos), 2 * median(ones) / median(pairs)
    shares = [pair / (2 * two) for two, pair in zip(twos, pairs, strict=True)]
    gains = f"2 threads gain {threads:.2f} and 2 processes {processes:.2f}: {threads / processes:.0%} of it"
    print(f"{gains} (medians of {THREAD_ROUNDS} rounds, which gave {min(shares):.0%} to {max(shares):.0%})", flush=True)


def print_start_up(binary: Path, basin: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "basin.model"
        timed([binary, "train", basin, "-o", model])
        ours = typical([binary, "forecast", model, basin], 9).seconds
    peer = typical([sys.executable, "-c", "import reservoirpy"], 5).seconds
    print(f"A forecast takes {ours:.3f} s, and `import reservoirpy` {peer:.2f} s: 1/{peer / ours:.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build of thalweg")
    parser.add_argument("data", type=Path, help="a folder of MOPEX .dly files")
    parser.add_argument("--members", type=int, default=20, help="seeds for each basin (default: 20)")
    parser.add_argument("--repeats", type=int, default=3, help="thalweg's time is the median of so many (default: 3)")
    arguments = parser.parse_args()
    binary, members, repeats = arguments.binary.resolve(), arguments.members, arguments.repeats
    basins = sorted(arguments.data.glob("*.dly"))
    if not binary.is_file():
        parser.error(f"there is no binary at {binary}")
    if not basins:
        parser.error(f"{arguments.data} holds no .dly file")
    if min(members, repeats) < 1:
        parser.error("--members and --repeats must be at least 1")

    whole, single = job(arguments.data, members, PERIODS), job(basins[0], members, PERIODS)
    base = run_thalweg(binary, whole, repeats)
    print_comparison(f"{len(basins)} basins, {members} seeds each", base, run_reservoirpy(whole))
    print_comparison(f"1 basin, {members} seeds", run_thalweg(binary, single, repeats), run_reservoirpy(single))
    print_threads(compare(binary, whole))
    print_start_up(binary, basins[0])
    with tempfile.TemporaryDirectory() as folder:
        copy_basins(basins, Path(folder))
        print_scaling("basins", run_thalweg(binary, job(Path(folder), members, PERIODS), repeats), base)
    with tempfile.TemporaryDirectory() as folder:
        periods = lengthen_records(basins, Path(folder))
        print_scaling("steps", run_thalweg(binary, job(Path(folder), members, periods), repeats), base)


if __name__ == "__main__":
    main()
