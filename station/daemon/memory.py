"""Handing freed memory back to the system.

glibc keeps what decoding the clips and loading the phones have freed: 100 MB after 1080p.
"""

import ctypes
import threading
import time
from functools import cache

_EVERY_S = 30
_M_ARENA_MAX = -8


def use_one_heap() -> None:
    """Make all threads share a heap. glibc does not trim the end of a thread's own: 50 MB."""
    if set_option := getattr(ctypes.CDLL(None), "mallopt", None):
        set_option(_M_ARENA_MAX, 1)


@cache  # One thread, however many experiments are served.
def keep_giving_back() -> None:
    """Start a thread that trims the heap at intervals. It does nothing without glibc."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):

        def work() -> None:
            while True:
                trim(ctypes.c_size_t(0))
                time.sleep(_EVERY_S)

        threading.Thread(target=work, name="memory", daemon=True).start()
