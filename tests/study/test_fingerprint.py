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


@pytest.mark.parametrize(
    ("definition", "before", "after"),
    [
        ("import numpy\nUSED = numpy.{}", "max", "min"),
        ("import {} as USED", "math", "cmath"),
        ("class USED:\n    Q = {}", 1, 100),
        ("class Base:\n    Q = {}\nclass USED(Base): pass", 1, 100),
        ("import types\nUSED = types.SimpleNamespace(q={})", 1, 100),
        ("USED = range({})", 2, 20),
        ("import fractions\nUSED = fractions.Fraction(1, {})", 2, 3),
        ("import networkx\nUSED = networkx.path_graph({})", 2, 20),
        ("import scipy.sparse\nUSED = scipy.sparse.eye_array({})", 2, 20),
        ("import scipy.stats\nUSED = scipy.stats.norm({})", 0, 1),
        ("import pandas\nUSED = pandas.Series([{}])", 1, 2),
    ],
)
def test_every_kind_of_constant_counts(tmp_path, definition, before, after):
    source = definition + "\ndef busiest(sample): return id(USED)"
    first, again, edited = (identity(tmp_path, source.format(v)) for v in (before, before, after))
    assert first == again != edited
