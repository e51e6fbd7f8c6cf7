"""Make office.csv: who writes to whom among invented people, six of whom form a ring.

python examples/make_office.py > examples/office.csv
"""

import itertools

import numpy as np

GIVEN_NAMES = "Ada Ben Cleo Dev Eli Fay Gus Hana Ivo Jun Kira Lev Mia Noor Otto"
PEOPLE = [f"{name} {initial}." for name in GIVEN_NAMES.split() for initial in "BDGKMRSW"]
RING = {"Ben K.", "Dev S.", "Fay B.", "Ivo R.", "Mia G.", "Otto W."}

rng = np.random.default_rng(0)
activity = dict(zip(PEOPLE, rng.lognormal(0, 0.5, len(PEOPLE)), strict=True))
print("from,to")
for one, other in itertools.combinations(PEOPLE, 2):
    if rng.random() < 0.03 * activity[one] * activity[other] or {one, other} <= RING:
        print(f"{one},{other}")
