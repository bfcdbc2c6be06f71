import json
import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import oprisk_lib as op
from oprisk_lib.severity import (
    Empirical,
    Shifted,
    Stretched,
    Unit,
    burr,
    capped,
    gamma,
    gpd,
    lognormal,
    spliced,
    truncated,
    weibull,
)

# Users hold files like this one. Never rewrite it: a new format gets a file of its own.
VERSION_1 = Path(__file__).with_name("model_version_1.json")
VERSION_2 = Path(__file__).with_name("model_version_2.json")
VERSION_3 = Path(__file__).with_name("model_version_3.json")
VERSION_4 = Path(__file__).with_name("model_version_4.json")
VERSION_5 = Path(__file__).with_name("model_version_5.json")


def every_kind():
    tail = spliced(truncated(lognormal(8, 2), 1000), gpd(0.6, 50_000), 40_000, 0.1)
    categories = {
        "fraud": op.Category(op.ShotNoise(1.5, 1.3, 30), tail),
        "errors": op.Category(op.ShotNoise(2, 0.75, 40), weibull(5, 0.4)),
        "Schäden": op.Category(op.ShotNoise(1 / 3, 2, 50), burr(20, 2, 1.5)),
        "outages": op.Category(op.ShotNoise(1, 2, 60), gamma(20, 3)),
        "fines": op.Category(op.Poisson(0.1), Shifted(gpd(1.25, 625), 500)),
        "claims": op.Category(op.Poisson(4), stats.fisk(3, scale=2.5)),
        "visits": op.Category(op.Poisson(7), Unit()),
    }
    c = np.eye(7)
    c[0, 3] = c[3, 0] = -0.2
    shocks = {("fraud", "errors", "Schäden"): 10, ("errors", "outages"): 5.5}
    return op.Model(categories, c, shocks=shocks)


def judged():
    stretched = Stretched(truncated(lognormal(8, 2), 1000), 2e5, 3e6, 4.5)
    categories = {
        "fraud": op.Category(op.ShotNoise(1.5, 1.3, 30), capped(stretched, 5e8)),
        "fines": op.Category(op.Poisson(0.1), capped(stats.lomax(0.8), 1e6)),
    }
    return op.Model(categories)


def swinging(*names):
    return op.Model(judged().categories, swing=op.Swing(0.3, 0.5, names or None))


def observed(swing=None):
    law = Empirical((1000, 1500, 1500, 9000), (0, 0.4, 0.9, 2.5), Shifted(gpd(0.6, 7000), 9000))
    return op.Model({"fraud": op.Category(op.Poisson(40), capped(law, 5e8))}, swing=swing)


def alone(severity):
    return op.Model({"x": op.Category(op.Poisson(1), severity)})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def test_version_1_files_keep_loading():
    assert op.load_model(VERSION_1) == every_kind()


def test_version_2_files_keep_loading():
    assert op.load_model(VERSION_2) == judged()


def test_version_3_files_keep_loading():
    assert op.load_model(VERSION_3) == swinging() != judged()


def test_version_4_files_keep_loading():
    assert op.load_model(VERSION_4) == swinging("fines") != swinging()


def test_version_5_files_keep_loading():
    assert op.load_model(VERSION_5) == observed()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 5', '"version": 4', "swinging must be a list"),
        ("1000.0", "2000.0", "amounts must be in rising order"),
        ("1000.0", '"x"', "each of amounts must be"),
        ("0.4,", "", "one for each of the 4 amounts"),
        ("0.9", "0.4", "hazards must rise from 0"),
        ('"start": 9000.0', '"start": 8000.0', "tail must lie above 9000"),
    ],
)
def test_a_damaged_table_is_named(path, old, new, message):
    path.write_text(VERSION_5.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=message):
        op.load_model(path)


@pytest.mark.parametrize("names", [[], ["frawd"], "fines", [1]])
def test_a_swing_must_move_categories_of_the_file(path, names):
    document = json.loads(VERSION_4.read_text("utf-8")) | {"swinging": names}
    path.write_text(json.dumps(document), "utf-8")
    with pytest.raises(ValueError, match="must (name categories|be)"):
        op.load_model(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 3', '"version": 2', "must have the keys"),
        ('"sd": 0.3', '"sd": -1', "sd must be .* got -1"),
        ('"type": "swing"', '"type": "gpd"', "gpd must have the keys"),
    ],
)
def test_a_damaged_swing_is_named(path, old, new, message):
    path.write_text(VERSION_3.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=message):
        op.load_model(path)


def test_a_file_has_the_oldest_version_that_can_hold_it(path):
    nested = alone(truncated(capped(gamma(1, 1), 5), 1))
    models = every_kind(), judged(), nested, swinging(), swinging("fines")
    models += observed(), observed(op.Swing(0.3, 0.5))
    for model, version in zip(models, [1, 2, 2, 3, 4, 5, 5], strict=True):
        op.save_model(model, path)
        assert json.loads(path.read_text("utf-8"))["version"] == version
        assert op.load_model(path) == model
    path.write_text(VERSION_2.read_text("utf-8").replace('"version": 2', '"version": 1'), "utf-8")
    with pytest.raises(ValueError, match="'fraud', type must be .* in version 1, got 'capped'"):
        op.load_model(path)


def crowd(count):
    """A document with a shock that all but one category share, and one opposed pair."""
    document = json.loads(VERSION_1.read_text("utf-8"))
    names, entry = list(map(str, range(count))), document["categories"][3]
    return document | {
        "categories": [entry | {"name": name} for name in names],
        "shocks": [{"categories": names[1:], "rate": 1.0}],
        "opposed": [{"categories": names[:2], "c": -0.1}],
    }


def test_thousands_of_categories_open_whole_with_no_matrix_over_them(path):
    path.write_text(json.dumps(document := crowd(3000)), "utf-8")
    tracemalloc.start()
    try:
        model = op.load_model(path)
        op.save_model(model, path)
        with pytest.raises(ValueError, match="at most 256 categories, got 3000"):
            op.loss_distribution(model)
        assert tracemalloc.get_traced_memory()[1] < 3000**2 * 8  # bytes of one matrix
    finally:
        tracemalloc.stop()
    assert json.loads(path.read_text("utf-8")) == document


def test_limits_are_checked_before_any_category_is_read(path, monkeypatch):
    path.write_text(json.dumps(crowd(3) | {"categories": [None] * 30_000}), "utf-8")
    with pytest.raises(ValueError, match="model.json: categories .* at most 20,000, got 30,000"):
        op.load_model(path)
    monkeypatch.setattr("oprisk_lib._model.storage.MOST_BYTES", 1000)
    with pytest.raises(ValueError, match="at most 1,000 bytes"):
        op.load_model(VERSION_1)
    with pytest.raises(ValueError, match="a file has at most 1,000"):
        op.save_model(every_kind(), path)


def test_round_trips_are_exact(pair, path):
    rng = np.random.default_rng(0)
    models = [every_kind(), every_kind().counts(), op.Model({'"\n\\ 損': pair["fraud"]})]
    models += [op.Model(pair, c) for c in (0, 1, -1, *rng.uniform(-1, 1, 5))]
    for _ in range(10):
        categories = {
            name: op.Category(op.ShotNoise(*rng.lognormal(size=3)), gamma(*rng.lognormal(size=2)))
            for name in "dcba"
        }
        models.append(op.Model(categories, rng.random()))
    laws = [stats.lognorm(np.float64(0.7), scale=np.int64(3)), stats.randint(1, 4), stats.expon()]
    for model in [*models, *map(alone, [*laws, truncated(laws[0], 2)])]:
        op.save_model(model, path)
        loaded = op.load_model(str(path))
        assert loaded == model and hash(loaded) == hash(model)
        np.testing.assert_allclose(loaded.cov(), model.cov(), rtol=1e-12)
    assert os.listdir(path.parent) == [path.name]


def test_laws_with_no_name_are_refused(path):
    class mine(gamma):
        pass

    table = stats.rv_discrete(name="poisson", values=([1, 2], [0.5, 0.5]))
    for law in (mine(1, 1), table(), stats.Uniform(a=1, b=2), stats.poisson_binom([0.1, 0.5])):
        with pytest.raises(ValueError, match="model must use laws from"):
            op.save_model(alone(law), path)
    assert not path.exists()


def test_a_failed_write_leaves_the_old_file(path, monkeypatch):
    op.save_model(alone(gamma(1, 1)), path)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ValueError, match="No space left"):
        op.save_model(every_kind(), path)
    assert op.load_model(path) == alone(gamma(1, 1))
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 6', "version 6.* upgrade"),
        ('"version": 1', '"version": true', "version must be"),
        ('"oprisk-model"', '"other"', "not a model file"),
        ('"opposed"', '"oposed"', "must have the keys"),
        ('"rate": 0.1', '"rate": NaN', "in category 'fines', rate must be .* got nan"),
        ('"rate": 0.1', '"rate": "0.1"', "rate must be"),
        ('"rate": 0.1', '"rate": 0.1, "rate": 2', "'rate' must appear once"),
        ('"name": "claims"', '"name": "fines"', "'fines' must appear once"),
        ('"rate": 5.5', '"rate": 55', "must total at most its gamma"),
        ('"c": -0.2', '"c": 0.2', "c must be from -1 to 0"),
        ('"type": "burr"', '"type": "bur"', "type must be one of"),
        ('"fisk"', '"describe"', "must be a distribution in scipy.stats"),
        ('"scale"', '"width"', "fisk must have its shapes"),
        ("}", "", "damaged, or not JSON"),
    ],
)
def test_damage_is_named(path, old, new, message):
    path.write_text(VERSION_1.read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(ValueError, match=f"model.json: .*{message}"):
        op.load_model(path)


def test_any_wrong_value_is_a_value_error(path):
    document = json.loads(VERSION_1.read_text("utf-8"))

    def places(node):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key])

    for node, key in places(document):
        kept = node[key]
        for node[key] in (None, [[]], {"type": []}):
            path.write_text(json.dumps(document), "utf-8")
            with pytest.raises(ValueError, match="model.json: "):
                op.load_model(path)
        node[key] = kept


def test_bad_arguments_are_named(path):
    for call, message in [
        (lambda: op.load_model(path), "No such file"),
        (lambda: op.load_model(3), "path must be"),
        (lambda: op.save_model(path, every_kind()), "model must be a Model"),
        (lambda: op.save_model(every_kind(), path / "inside.json"), "path must be writable"),
        (lambda: op.save_model(every_kind(), path.parent), "path must be writable"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
