"""Where the time of a chi-square replicate goes."""

import cProfile
import pstats
from collections.abc import Iterator

from benchmarks.cells import BINARY, Cell, Replicates
from benchmarks.markdown import print_table

#: Each phase, and the function that holds it.
PHASES = {
    "drawing": "draw",
    "layout": "sliced",
    "Lanczos steps": "advance_to",
    "convergence checks": "_look",
    "forming vectors": "_verified",
}
_REPLICATES = 100


def chi_square() -> None:
    header = "model", *PHASES, "statistics and the rest"
    print_table("Shares of a chi-square replicate, n = 4096, degree 12", header, _rows())


def _rows() -> Iterator[list[str]]:
    for model in BINARY:
        profile = _profile(Replicates(Cell(model, 4096, 12 / 4096, 2).study()))
        seconds = {key[2]: entry[3] for key, entry in pstats.Stats(profile).stats.items()}
        shares = [seconds[function] / seconds["replicate"] for function in PHASES.values()]
        yield [model, *(f"{share:.0%}" for share in [*shares, 1 - sum(shares)])]


def _profile(loop: Replicates) -> cProfile.Profile:
    def draw(number: int) -> tuple:
        return loop.draw(number)

    def replicate(number: int) -> None:
        loop.measure(*draw(number))

    replicate(0)  # Compiles.
    with cProfile.Profile() as profile:
        for number in range(_REPLICATES):
            replicate(number)
    return profile
