from station.results.levels import levels_of, merged
from station.store.records import Reading


def reading(meter="T-10A", quantity="lux", **more):
    return Reading(meter=meter, quantity=quantity, state="ok", simulated=True, **more)


def test_a_reading_that_visits_share_counts_once_and_an_unknown_one_not_at_all():
    first, shared, equal = reading(lux=7), reading(lux=5), reading(lux=5)
    others = [reading("hung"), reading(lux=99, primary=False), reading("noise", "db", db=30)]
    levels = merged(
        [levels_of([first, shared]), levels_of([]), levels_of([shared, *others, equal])]
    )
    assert (levels.known("lux"), levels.known("db")) == ([7, 5, 5], [30])
    assert [each.meter for each in levels.measured_by("lux")] == ["T-10A"]
    assert merged([]).known("lux") == []
