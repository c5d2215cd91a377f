"""The gradient-trained recipes at lead 1 in PyTorch and SciPy: the peers' half of compare_trainers.py.

The members are shared out among one process a core. PyTorch takes each share as one batch.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import torch
from scipy.optimize import least_squares

from mopex import Floats, Years, cores, read_record, years
from timing import clocked

WINDOW, RATE = 10, 0.005
COVARIANCE, MEASUREMENT_NOISE, PROCESS_NOISE = 1000.0, 201.0, 1e-4
WEIGHTS = {"ff": 13, "ff-delay": 31, "elman": 41, "wz": 50, "wzff": 54}


def examples(path: Path, train: Years, delays: bool) -> tuple[Floats, Floats]:
    """A constant and the inputs on the eve of each day that has a flow, and that flow mapped to ±0.9."""
    record = read_record(path, train)
    days = np.arange(len(record.flow))[record.rows(train)]
    days = days[(days > 2) & ~np.isnan(record.flow[days])]
    earlier = [record.inputs[days - lag][:, [0, 2]] for lag in (2, 3) if delays]
    flow = record.flow[days]
    inputs = np.column_stack([np.ones(len(days)), record.inputs[days - 1], *earlier])
    return inputs, 1.8 * (flow - flow.min()) / np.ptp(flow) - 0.9


def levenberg_marquardt(inputs: Floats, targets: Floats, start: Floats, steps: int) -> float:
    """Returns the NSE in training."""
    neurons = (len(start) - 1) // (inputs.shape[1] + 1)

    def layers(weights: Floats) -> tuple[Floats, Floats]:
        hidden = np.tanh(weights[: -neurons - 1].reshape(neurons, -1) @ inputs.T)
        return hidden, np.tanh(weights[-neurons - 1] + weights[-neurons:] @ hidden)

    def jacobian(weights: Floats) -> Floats:
        hidden, output = layers(weights)
        slope = 1 - output**2
        deltas = slope * weights[-neurons:, None] * (1 - hidden**2)
        return np.vstack([*(delta * inputs.T for delta in deltas), slope, slope * hidden]).T

    inputs = np.asfortranarray(inputs)
    tolerances = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15)
    fit = least_squares(lambda w: layers(w)[1] - targets, start, jacobian, method="lm", max_nfev=steps, **tolerances)
    return float(1 - np.mean(fit.fun**2) / targets.var())


def run_window(net: str, weights: torch.Tensor, inputs: torch.Tensor, state: torch.Tensor) -> list[torch.Tensor]:
    """The state after the first step of `inputs`, [member, step, input], and the output after the last."""
    neurons = 4 if net == "elman" else 5
    layer = weights[:, : neurons * (5 + neurons)].reshape(-1, 5 + neurons, neurons)
    rest, recurrent = weights[:, neurons * (5 + neurons) :, None], layer[:, 5:]
    states = []
    for drive in torch.bmm(inputs, layer[:, :5]).split(1, dim=1):
        sums = torch.baddbmm(drive, state, recurrent)
        state = torch.tanh(sums)
        if net == "wzff":
            hidden = state[:, :, :4]
            state = torch.cat([hidden, torch.tanh(torch.baddbmm(sums[:, :, 4:], hidden, rest))], dim=2)
        states.append(state)
    output = torch.tanh(torch.baddbmm(rest[:, :1], state, rest[:, 1:])) if net == "elman" else state[:, :, 4:]
    return [states[0].detach(), output.flatten()]


def sweep(recipe: str, sets: list[tuple[Floats, Floats]], start: Floats, epochs: int) -> list[float]:
    """Online BPTT or the EKF. Returns each member's NSE during the last epoch."""
    net, method = recipe.split("-")
    steps = min(len(targets) for _, targets in sets)
    inputs, targets = (torch.tensor(np.stack([one[part][:steps] for one in sets])).float() for part in (0, 1))
    weights = torch.tensor(start).float().requires_grad_()
    covariance = COVARIANCE * torch.eye(start.shape[1]).repeat(len(sets), 1, 1)
    errors = torch.zeros_like(targets)
    for _ in range(epochs):
        state = torch.zeros(len(sets), 1, 4 if net == "elman" else 5)
        for step in range(steps):
            first, output = run_window(net, weights, inputs[:, max(step + 1 - WINDOW, 0) : step + 1], state)
            state = first if step + 1 >= WINDOW else state
            (slope,) = torch.autograd.grad(output.sum(), weights)
            with torch.no_grad():
                error = errors[:, step] = targets[:, step] - output
                if method == "bptt":
                    weights.addcmul_(slope, error[:, None], value=RATE)
                    continue
                ph = torch.bmm(slope[:, None], covariance)
                gain = ph[:, 0] / (MEASUREMENT_NOISE + (ph[:, 0] * slope).sum(dim=1, keepdim=True))
                weights.addcmul_(gain, error[:, None])
                covariance.addcmul_(gain[:, :, None], ph, value=-1)
                covariance.diagonal(dim1=1, dim2=2).add_(PROCESS_NOISE)
    return [float(nse) for nse in 1 - (errors**2).mean(dim=1) / targets.var(dim=1)]


def fit(recipe: str, train: Years, epochs: int, members: list[tuple[Path, int]]) -> tuple[float, float, list[float]]:
    """The seconds and CPU seconds of training, and each member's NSE."""
    torch.set_num_threads(1)
    count = WEIGHTS[recipe.removesuffix("-bptt").removesuffix("-ekf")]
    sets = [examples(path, train, recipe == "ff-delay") for path, _ in members]
    starts = np.stack([np.random.default_rng(seed).uniform(-0.25, 0.25, count) for _, seed in members])

    def train_all() -> list[float]:
        if recipe.startswith("ff"):
            return [levenberg_marquardt(*one, start, epochs) for one, start in zip(sets, starts, strict=True)]
        return sweep(recipe, sets, starts, epochs)

    cost, scores = clocked(train_all)
    return cost.seconds, cost.cpu_seconds, scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder of MOPEX .dly files")
    parser.add_argument("--model", required=True)
    parser.add_argument("--members", type=int, required=True)
    parser.add_argument("--epochs", type=int, required=True)
    parser.add_argument("--train", type=years, required=True, metavar="YEAR..YEAR")
    arguments = parser.parse_args()
    members = [(path, seed) for path in sorted(arguments.data.glob("*.dly")) for seed in range(arguments.members)]
    shares = [members[core :: cores()] for core in range(min(cores(), len(members)))]
    with ProcessPoolExecutor(cores()) as pool:
        results = pool.map(partial(fit, arguments.model, arguments.train, arguments.epochs), shares)
        seconds, cpu_seconds, scores = zip(*results, strict=True)
    nse = float(np.median(np.concatenate(scores)))
    print(json.dumps({"seconds": max(seconds), "cpu_seconds": sum(cpu_seconds), "nse": nse}))


if __name__ == "__main__":
    main()
