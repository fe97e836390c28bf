#!/usr/bin/env bash
# Install etpa-dist on one node, into ~/.etpa/venv. The launcher files run this on every node.
# Usage: install.sh SOURCE, where SOURCE is a folder, a wheel or anything else that pip takes.
set -euo pipefail
source=$1
venv=~/.etpa/venv

[ -x "$venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$venv"
# pip and setuptools would both keep an earlier build with the same version number.
rm -rf ~/.etpa/source/build
"$venv/bin/python" -m pip uninstall --quiet --yes etpa-dist 2>/dev/null || true
"$venv/bin/python" -m pip install --quiet --constraint ~/.etpa/source/constraints.txt "$source"

# The launcher's shells are interactive and read ~/.bashrc, which is the only way to set their PATH.
line='export PATH="$HOME/.etpa/venv/bin:$PATH" RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled'
grep -qsxF "$line" ~/.bashrc || printf '\n%s\n' "$line" >>~/.bashrc

# Compile the kernels now, so that a node which joins a run in progress is useful at once.
"$venv/bin/python" - <<'PYTHON'
import etpa_dist

FEW = {"users.count": 20}
ONLY_ROUTES = {"uav.max_users_per_hover": 1, "uav.hover_power_w": 0, "radio.reach_m": 0, "objective.user_energy_weight": 0}
# The last three each take another edition of the default search's moves.
for algorithm, preset, keys in [
    ("etpa", "paper", {}),
    ("memetic", "paper", {}),
    ("memetic", "field", {}),
    ("memetic", "field", ONLY_ROUTES),
]:
    scenario = etpa_dist.load_scenario(preset, FEW | keys)
    etpa_dist.solve(scenario, algorithm=algorithm, address="in-process", islands=1, evaluations=200)
PYTHON
