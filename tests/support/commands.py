"""Running `station` as a user does."""

import subprocess
import sys


def station(*arguments, status=0, **options):
    """`status` is the exit status that it must have, or a tuple of those that it may."""
    command = [sys.executable, "-m", "station", *map(str, arguments)]
    options.setdefault("input", "")
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode in (status if isinstance(status, tuple) else [status]), done
    return done
