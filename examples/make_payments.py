"""Make payments.csv: random payments between accounts, six of which all pay one another.

python examples/make_payments.py > examples/payments.csv
"""

import itertools

import numpy as np

ACCOUNTS = [f"A{number:03}" for number in range(120)]
RING = {"A011", "A030", "A040", "A069", "A098", "A119"}

rng = np.random.default_rng(0)
activity = dict(zip(ACCOUNTS, rng.lognormal(0, 0.5, len(ACCOUNTS)), strict=True))
print("from,to")
for one, other in itertools.combinations(ACCOUNTS, 2):
    if rng.random() < 0.03 * activity[one] * activity[other] or {one, other} <= RING:
        print(f"{one},{other}")
