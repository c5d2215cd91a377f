"""Times a forward and backward pass of thalweg's LSTM against PyTorch's, on the same cores.

thalweg is timed through `thalweg train`, as the difference between a long and a short run, so its figure also holds
the cutting of windows, the head, the loss and the optimiser. PyTorch's holds `torch.nn.LSTM` alone.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from timing import Cost, clocked, least_of_each, timed

BATCH, STEPS, INPUTS = 256, 365, 32
COLUMNS = [f"x{index}" for index in range(INPUTS)]

RECIPE = f"""
[inputs]
columns = {COLUMNS}

[network]
kind = "lstm"
history = 0
scored = {STEPS}

[fit]
epochs = 1
batch = {BATCH}
"""


def write_case(folder: Path) -> None:
    days = pd.date_range("2000-01-01", periods=2000, name="date")
    values = np.random.default_rng(0).random((len(days), INPUTS + 1))
    pd.DataFrame(values, days, [*COLUMNS, "flow [mm/day]"]).to_csv(folder / "basin.csv", float_format="%.4f")
    (folder / "recipe.toml").write_text(RECIPE)


def train_thalweg(binary: Path, folder: Path, cells: int, threads: int, updates: int) -> Cost:
    flags = f"--mode simulate --members 1 --backend cpu --threads {threads} --set network.cells={cells}"
    files = [folder / "basin.csv", "--model", folder / "recipe.toml", "-o", folder / "model.safetensors"]
    return timed([binary, "train", *map(str, files), *flags.split(), "--set", f"fit.updates={updates}"])


def train_pytorch(lstm: torch.nn.LSTM, inputs: torch.Tensor, passes: int) -> None:
    for _ in range(passes):
        lstm.zero_grad()
        lstm(inputs)[0].sum().backward()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the thalweg program")
    parser.add_argument("--cells", type=int, nargs="+", default=[64, 128, 256])
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--passes", type=int, default=4, help="passes in each timing")
    parser.add_argument("--rounds", type=int, default=3, help="timings of each side, in turn; the best counts")
    parser.add_argument("--cpu-time", action="store_true", help="compare CPU time, as a busy machine needs")
    arguments = parser.parse_args()
    torch.set_num_threads(arguments.threads)
    # Vanishing gradients would otherwise slow PyTorch down on some processors.
    torch.set_flush_denormal(True)
    inputs = torch.randn(STEPS, BATCH, INPUTS)

    print(f"Seconds for a pass over {BATCH} x {STEPS} x {INPUTS}, PyTorch {torch.__version__}")
    print("cells  thalweg  PyTorch  ratio")
    with tempfile.TemporaryDirectory() as name:
        write_case(Path(name))
        for cells in arguments.cells:
            case = (arguments.binary.resolve(), Path(name), cells, arguments.threads)
            peer = torch.nn.LSTM(INPUTS, cells)
            train_pytorch(peer, inputs, 1)
            rounds = [
                [
                    train_thalweg(*case, 1),
                    train_thalweg(*case, 1 + arguments.passes),
                    clocked(partial(train_pytorch, peer, inputs, arguments.passes))[0],
                ]
                for _ in range(arguments.rounds)
            ]
            short, long, theirs = (
                (best.cpu_seconds if arguments.cpu_time else best.seconds) / arguments.passes
                for best in least_of_each(rounds)
            )
            print(f"{cells:5}  {long - short:7.3f}  {theirs:7.3f}  {theirs / (long - short):5.2f}")


if __name__ == "__main__":
    main()
