import json

from station.analysis.votes import Votes
from station.votefiles import sujson, write_sujson
from tests.support.votes import simulated_ratings


def test_sujson_is_the_same_however_it_is_cut_into_pieces(tmp_path, monkeypatch):
    votes, path = Votes("ratings", simulated_ratings(2, 1, 3)), tmp_path / "v.json"
    write_sujson(votes, path)
    whole = path.read_text()
    monkeypatch.setattr(sujson, "_ITEMS_IN_A_PIECE", 4)
    write_sujson(votes, path)
    assert path.read_text() == whole == json.dumps(json.loads(whole)) + "\n"
    assert [each["id"] for each in json.loads(whole)["scores"]] == [1, 2, 3, 4, 5, 6]
