import pytest

from mcengine import Study
from mcengine.study.definition import compiled

SOURCE = '''
import numpy as np

POWER = 2
WEIGHTS = {"top": 1.0}
CACHE = {}
UNUSED = 1

def helper(degrees):
    return np.max(degrees) ** POWER

def busiest(sample, shift=0):
    """The largest degree."""
    CACHE[sample.n] = True
    return WEIGHTS["top"] * helper(sample.degrees) + shift  # plain
'''


def identity(folder, source):
    (folder / "own.py").write_text(source)
    (folder / "s.toml").write_text('model = "rmat"\nn = 8\ndensity = 0.2\ntests = "own:busiest"')
    return compiled(Study.load(folder / "s.toml")).identity()


@pytest.mark.parametrize(
    ("old", "new", "noticed"),
    [
        ("+ shift", "- shift", True),
        ("shift=0", "shift=1", True),
        ("POWER = 2", "POWER = 3", True),
        ("1.0", "2.0", True),
        ("np.max", "np.min", True),
        ("# plain", "# a comment", False),
        ("The largest degree.", "Other words.", False),
        ("UNUSED = 1", "UNUSED = 2\n\n", False),
        ("CACHE = {}", "CACHE = {8: True}", False),
    ],
)
def test_only_edits_that_can_change_values_are_noticed(tmp_path, old, new, noticed):
    before = identity(tmp_path, SOURCE)
    assert (identity(tmp_path, SOURCE.replace(old, new)) != before) == noticed


def test_closures_and_typed_in_code_are_told_apart():
    def digest(function):
        return compiled(Study(model="rmat", n=8, density=0.2, tests=function)).identity()

    def closure(scale):
        def scaled(sample):
            return scale * sample.n

        return scaled

    def typed(number):
        namespace = {}
        exec(f"def scaled(sample): return {number} * sample.n", namespace)
        return namespace["scaled"]

    for make in (closure, typed):
        assert digest(make(2)) == digest(make(2)) != digest(make(3))
