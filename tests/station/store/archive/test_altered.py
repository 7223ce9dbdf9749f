"""An archive or a bundle that was altered is not read."""

import pytest
from sqlalchemy import text

from station.store.archive.database import open_archive
from tests.support.stations import change, run, scores

ALTERED = "UPDATE records SET body = replace(body, '\"score\":3.0', '\"score\":5.0')"


def test_an_altered_archive_is_refused_until_a_sync_mends_it(lab, any_archive, tmp_path):
    lab.rate("1", 3)
    run("sync", lab.data.path, "--into", any_archive)
    with open_archive(any_archive, write=True) as database, database.writing() as connection:
        connection.execute(text(ALTERED.replace(":", "\\:")))
    for command in ("export", "analyze"):
        printed = run(command, any_archive, "--out", tmp_path / "out", status=1)
        assert "lab: a record has changed since it was synced" in printed
        assert "station sync --verify" in printed
    assert not (tmp_path / "out").exists()
    run("sync", lab.data.path, "--into", any_archive, "--verify")
    assert scores(any_archive) == {"lab": {"1": [3] * 4}}


def test_an_altered_bundle_is_neither_exported_nor_synced(lab, archive, tmp_path):
    lab.rate("1", 3)
    lab.command("bundle", bundle := tmp_path / "bundle")
    change(bundle, ALTERED)
    assert "Write a bundle again" in run("export", bundle, "--out", tmp_path / "out", status=1)
    assert "count and digest" in run("sync", bundle, "--into", archive, status=1)


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM vq_archive",
        "UPDATE stations SET digest = 'x'",
        "UPDATE records SET seq = 'x' WHERE seq = 2",
    ],
)
def test_a_bundle_with_a_value_of_the_wrong_kind_is_refused(lab, archive, tmp_path, damage):
    lab.rate("1", 3)
    lab.command("bundle", bundle := tmp_path / "bundle")
    change(bundle, damage)
    assert "has a wrong value" in run("sync", bundle, "--into", archive, status=1)


def test_an_archive_mends_its_station(lab, any_archive):
    lab.rate("1", 3)
    run("sync", lab.data.path, "--into", any_archive)
    change(lab.data.database, ALTERED)
    assert "from the copy: 4" in lab.command("verify", "--mend-from", any_archive)
    assert scores(lab.data.path) == {"lab": {"1": [3] * 4}}
