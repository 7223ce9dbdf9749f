"""Keeping a fixed voting time from running out under a slow browser."""

from contextlib import contextmanager


@contextmanager
def voting_time_stopped(bench, browser):
    """Play the first clip, and stop its voting time until the block ends, with the scale up.

    A pause does that: the clip still ends, and takes its vote.
    """
    browser.start_clip()
    bench.until_recorded("presentation")
    bench.client.act(1, "pause")
    bench.until_recorded("playback")
    browser.sees("voting")
    browser.page.wait_for_function(
        "document.querySelector('.corner').textContent === ''", polling=50
    )
    yield
    bench.client.act(1, "resume")
