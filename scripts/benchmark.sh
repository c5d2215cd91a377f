#!/usr/bin/env bash
# Installs the pinned peers and prints every ratio of docs/performance.md. Run it on a quiet machine.
#
#   scripts/benchmark.sh BINARY DATA [--neuralhydrology]
#
# DATA holds the folders mopex12 and caravan. NeuralHydrology's training adds an hour and a half.
set -euo pipefail
if (($# < 2)) || [[ ${3:---neuralhydrology} != --neuralhydrology ]]; then
    echo "usage: $0 BINARY DATA [--neuralhydrology]" >&2
    exit 2
fi
binary=$(realpath "$1")
data=$(realpath "$2")
scripts=$(dirname "${BASH_SOURCE[0]}")
venv=${THALWEG_PEERS:-$HOME/.cache/thalweg/peers}

[[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$scripts/requirements.txt"

compare() {
    printf '\n== %s\n' "$1"
    "$venv/bin/python" "$scripts/compare_$1.py" "$binary" "${@:2}"
}

"$binary" bench --backend cpu --scale 4
compare reservoirpy "$data/mopex12"
compare pandas "$data/caravan"
compare numpy_grnn
compare synhydro "$data/mopex12/03451500.dly" --repeats 1
compare pytorch_lstm --threads "$(nproc)"
compare trainers "$data/mopex12" --epochs 2
if (($# > 2)); then
    compare neuralhydrology "$data/mopex12"
fi
