import json
import pickle
from pathlib import Path

import pytest

import mrlframe as mf

STORED = Path(__file__).parent / "model_files" / "average.v2.json"
AVERAGE = mf.average([12, 31, 45, 58, 77, 104], ["exponential", "weibull", "lognormal"])


def test_the_stored_file_is_its_leader_and_keeps_the_whole():
    life = pickle.loads(pickle.dumps(mf.load(STORED)))
    assert isinstance(life, mf.Lifetime)
    assert life.params == pytest.approx(AVERAGE.leader.params, rel=1e-6, abs=0)
    assert life.covariance.standard_errors == pytest.approx(AVERAGE.leader.standard_errors, rel=1e-4, abs=0)
    assert list(life.average.mrl_interval(40)) == pytest.approx(list(AVERAGE.mrl_interval(40)), rel=1e-4, abs=0)


def test_saving_what_was_loaded_loses_nothing(tmp_path):
    mf.save(AVERAGE, tmp_path / "first.json")
    mf.save(mf.load(tmp_path / "first.json"), tmp_path / "second.json")
    assert (tmp_path / "first.json").read_text() == (tmp_path / "second.json").read_text()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda model: model["average"].pop(), "must sum to 1"),
        (lambda model: model["average"][1].update(weight=-1), "a positive weight"),
        (lambda model: model["average"][0].pop("covariance"), "covariance"),
        (lambda model: model["observed"].update(oldest=1), "in the order"),
    ],
)
def test_mistakes(spoil, message, tmp_path):
    document = json.loads(STORED.read_text())
    spoil(document["model"])
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(mf.DataError, match=message):
        mf.load(tmp_path / "bad.json")
