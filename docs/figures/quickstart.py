"""Draw the README's figure, after `make demo`: python docs/figures/quickstart.py quickstart.zarr"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import mcengine
from mcengine import plots

results = mcengine.open_results(sys.argv[1])
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.1), layout="constrained")
plots.false_alarm_heatmap(results, ax=left).set_title("The tests promise 5% false alarms")
plots.detection_curves(results.sel(model="erdos_renyi", density=0.1), ax=right)
right.set_title("Cliques found at a true 5% (Erdős–Rényi, 0.1)")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
