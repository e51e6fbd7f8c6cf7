import copy
import pickle

import numpy as np
import pytest

from mcengine import InputError, Study
from mcengine.study.definition import compiled
from mcengine.study.files import TEMPLATE, builtin_names
from mcengine.study.seeds import Streams

BASE = {"model": "erdos_renyi", "n": 64, "density": 0.1}


def cells(study):
    return [point.cell for point in compiled(study).design.points]


def test_percentages_and_all_resolve_for_each_n():
    study = Study(**BASE | {"n": [50, 256]}, anomaly_size=[0, "5%"], m=["all", "default"])
    points = compiled(study).design.points
    assert [(r.cell["n"], r.cell["anomaly_size"], r.test_axes["m"]) for r in points] == [
        ([50], [0], [30, 50]),
        ([50], [3], [30, 50]),
        ([256], [0], [30, 256]),
        ([256], [13], [30, 256]),
    ]


def test_an_axis_varies_by_model_and_by_n():
    density = {"rmat": {64: 0.2, "default": [0.05, 0.01]}, "default": 0.3}
    study = Study(model=["rmat", "erdos_renyi"], n=[64, 128], density=density)
    assert [(*c["model"], *c["n"], *c["density"]) for c in cells(study)] == [
        ("rmat", 64, 0.2),
        ("rmat", 128, 0.01),
        ("rmat", 128, 0.05),
        ("erdos_renyi", 64, 0.3),
        ("erdos_renyi", 128, 0.3),
    ]


def test_the_null_is_one_cell_for_all_strengths():
    study = Study(**BASE, anomaly_size=[0, 4], anomaly_strength=[0.5, 1])
    assert [c["anomaly_strength"] for c in cells(study)] == [[0.5, 1.0], [0.5], [1.0]]


def test_arrays_repeats_and_rounding_name_the_same_cells():
    study = Study(model="Erdos-Renyi", n=np.array([64, 64]), density=[0.1 * 3, 0.3, "0.3"])
    assert cells(study) == cells(Study(**BASE | {"density": 0.3}))


def test_an_axis_that_no_test_uses_is_ignored():
    study = Study(**BASE, tests="chi2", m=5000, k=[0.1, 0.2])
    assert compiled(study).design.points[0].test_axes == {}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicats": 5}, "unknown key 'replicats'. Did you mean 'replicates'"),
        ({"model": None, "modle": "rmat"}, "Did you mean 'model'"),
        ({"model": None}, "model has no value"),
        ({"density": []}, "density has no value"),
        ({"model": "r_mat"}, "Did you mean 'rmat'"),
        ({"tests": ["chi"]}, "unknown test 'chi'. Did you mean 'chi2'"),
        ({"tests": []}, r"tests = \[\]"),
        ({"anomaly_shape": "cliqe"}, "Did you mean 'clique'"),
        ({"m": 65}, "m = 65.*at most 64"),
        ({"m": 2}, "m = 2.*3 eigenvectors"),
        ({"anomaly_size": 65}, "anomaly_size = 65.*larger than the graph"),
        ({"anomaly_size": "0.1%"}, "'0.1%'.*under 2 nodes"),
        ({"anomaly_size": 0.05}, "anomaly_size = 0.05.*percentage"),
        ({"density": 1.5}, "density = 1.5"),
        ({"density": float("nan")}, "density = nan"),
        ({"density": "0,1"}, "density = '0,1'"),
        ({"anomaly_strength": 2}, "anomaly_strength = 2.0.*probability"),
        ({"n": True}, "n = True"),
        ({"n": 10.5}, "n = 10.5"),
        ({"replicates": 0}, "replicates = 0: give a whole number"),
        ({"seed": -1}, "seed = -1"),
        ({"angles": "many"}, "angles = 'many'"),
        ({"standard_error": 5}, "standard_error = 5"),
        ({"density": {"rmat": 0.1}}, "density: unknown model 'rmat'"),
        ({"density": {"128": 0.1}}, "no entry for erdos_renyi at n = 64"),
        ({"density": {"64": 0.1, "erdos_renyi": 0.2}}, "entries for both"),
        ({"grid": {"n": 32}}, "'n' is given twice"),
        ({"model": "rmat", "model_parameters": {"rmat": {"e": 1}}}, "unknown parameter 'e'"),
        ({"model_parameters": {"rmt": {}}}, "Did you mean 'rmat'"),
        ({"model": "observed"}, "needs its network"),
    ],
)
def test_bad_input_names_the_key_and_the_remedy(changes, message):
    with pytest.raises(InputError, match=message):
        Study(**BASE | changes)


TOML = '# café\nSeed = 3\nTests = "CHI2"\n[Grid]\nModel = "RMAT"\nN = [64]\ndensity = 1e-2\n'
YAML = "# café\nseed: 3\ntests: chi2\ngrid:\n  model: rmat\n  n: [64]\n  density: 1e-2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(("name", "text"), [("study.toml", TOML), ("study.YML", YAML)])
def test_files_as_people_save_them_say_what_keywords_say(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    loaded = compiled(tmp_path / name)
    expected = compiled(Study(seed=3, tests=["chi2"], model="rmat", n=64, density=0.01))
    assert (loaded.design, loaded.identity()) == (expected.design, expected.identity())


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("s.toml", "model = rmat", r"s\.toml: not valid TOML.*line 1"),
        ("s.toml", "", "holds no settings"),
        ("s.yaml", "n: 8\nn: 16", "'n' stands twice"),
        ("s.yaml", "model: [", "not valid YAML"),
        ("s.yaml", "seed: !!python/object/apply:print [1]", "not valid YAML"),
    ],
)
def test_a_broken_file_is_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        Study.load(tmp_path / name)


@pytest.mark.parametrize("source", [TEMPLATE, *builtin_names()], ids=lambda s: str(s)[-24:])
def test_shipped_studies_load(source):
    assert cells(Study.load(source))


def test_a_stream_depends_on_every_part_of_its_name_and_on_nothing_else():
    def first(seed=1, purpose="replicate", number=0, **cell):
        return Streams(seed, purpose, cell)[number].bit_generator.random_raw()

    assert first(n=8, density=1) == first(density=1.0, n=8.0)
    variants = [
        first(n=8),
        first(2, n=8),
        first(1, "history", n=8),
        first(number=1, n=8),
        first(n=9),
    ]
    assert len(set(variants)) == len(variants)


@pytest.mark.parametrize(("name", "sign"), [("s.toml", " ="), ("s.yaml", ":")])
def test_no_break_spaces_are_spaces(tmp_path, name, sign):
    values = {"model": '"rmat"', "n": 32, "density": 0.1, "replicates": 7}
    text = "".join(f"{key}{sign}\xa0{value}\n" for key, value in values.items())
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert "1 cell, 7 replicates" in repr(Study.load(tmp_path / name))


def test_an_empty_yaml_value_is_not_taken_for_the_default(tmp_path):
    (tmp_path / "s.yaml").write_text("replicates:\nmodel: rmat\nn: 32\ndensity: 0.1\n")
    with pytest.raises(InputError, match="replicates has no value"):
        Study.load(tmp_path / "s.yaml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"model": "rmat", "n": [32, 64], "density": 0.2, "anomaly_size": {32: 6, 46: 6}},
            "entry for n = 46, which the study lacks, and none for n = 64",
        ),
        ({"network": [(1, 2), (2, 3), (3, 4)], "n": 100}, "n comes from the observed network"),
    ],
)
def test_a_setting_that_would_be_ignored_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Study(**keys)


def test_a_stream_is_the_same_in_whatever_order_it_is_asked_for():
    def streams():
        return Streams(1, "replicate", {"n": 8})

    one, numbers = streams(), [*range(70), 69, 68, 69, 70, 5, 6, 6, 7, 1000]
    drawn = [one[number].bit_generator.random_raw() for number in numbers]
    assert drawn == [streams()[number].bit_generator.random_raw() for number in numbers]


@pytest.mark.parametrize("first", [0, 1000, 2**31 - 300, 2**32 - 300])
def test_a_stream_is_the_one_that_numpy_derives(first):
    streams = Streams(7, "replicate", {"n": 8})
    entropy = streams[first].bit_generator.seed_seq.entropy
    for number in range(first, first + 600):
        ours = streams[number]
        numpys = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(number,)))
        assert ours.bit_generator.state == numpys.bit_generator.state

    def uses(rng):
        words = rng.bit_generator.seed_seq.generate_state(3).tolist()
        first_child = rng.spawn(1)[0].random()
        copies = pickle.loads(pickle.dumps(rng)), copy.deepcopy(rng), rng
        return words, first_child, [(each.random(), each.spawn(1)[0].random()) for each in copies]

    assert uses(ours) == uses(numpys)
