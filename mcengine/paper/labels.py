"""Models and tests, named for a reader."""

MODEL_NAMES = {
    "erdos_renyi": "Erdős–Rényi",
    "rmat": "R-MAT",
    "chung_lu": "Chung–Lu",
    "erdos_renyi_count": "Count Erdős–Rényi",
    "chung_lu_count": "Count Chung–Lu",
}


def cell_name(model: str, n: int, density: float) -> str:
    return f"{MODEL_NAMES[model].removeprefix('Count ')}, n = {n}, density {density:g}"


def variant_name(test: str, *, k: float = 0, m: int = 0) -> str:
    """
    >>> variant_name("chi2"), variant_name("chi2_revised", k=0.35)
    ('chi2', 'chi2_revised, k = 0.35')
    """
    return test + "".join(
        f", {axis} = {value:g}" for axis, value in {"k": k, "m": m}.items() if value
    )
