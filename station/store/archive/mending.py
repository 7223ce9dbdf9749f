"""Putting a store's damaged records right from a copy, without losing those that came after it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from station.errors import InputError
from station.fileio.data_folder import DataFolder
from station.store.archive.feeds import Feed, Source
from station.store.archive.sources import holds_stations
from station.store.maintenance import mend_store, station_of
from station.store.tally import Row


def mend(folder: DataFolder, copy: str) -> int:
    """Repair a store from a backup, bundle or archive. Returns how many records were repaired."""
    remedy = "Give a backup of this store, or a bundle or an archive that contains its records."
    if not holds_stations(copy):
        if "://" in copy:
            raise InputError(
                "The URL of a copy must be like postgresql://USER@HOST/DATABASE", remedy
            )
        cause = "contains no station data" if Path(copy).exists() else "does not exist"
        raise InputError(f"{copy} {cause}", remedy)
    station = station_of(folder)
    with Source(copy).feeds() as feeds:
        for feed in feeds:
            if feed.batch(0, 1).station == station:
                return mend_store(folder, partial(_rows, feed))
    raise InputError("That copy has no records of this station", remedy)


def _rows(feed: Feed, numbers: range) -> Iterator[Row]:
    after = numbers[0] - 1
    while after < numbers[-1] and (batch := feed.batch(after, len(numbers))).rows:
        yield from (row for row in batch.rows if row[0] in numbers)
        after = batch.cursor
