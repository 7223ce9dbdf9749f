"""A daemon opens a new lab each time that it has lent its devices or changed its experiment."""

import gc
import weakref

from tests.support.experiments import small_experiment


def test_a_lab_that_has_closed_is_not_kept_in_memory(make_inner_bench, tmp_path):
    bench = make_inner_bench()
    experiment = small_experiment(tmp_path)
    bench.serve(experiment)
    bench.subject_at().rate(3)
    closed = weakref.ref(bench.lab)
    bench.stop()
    bench.serve(experiment)

    def freed():
        gc.collect()
        return closed() is None

    bench.wait_for(freed, "the first lab to be freed")
