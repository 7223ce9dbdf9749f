"""How large a user's file may be. docs/limits.md states these figures."""

from station.errors import InputError

LARGEST_FILE = 2**30
"""In bytes. A workbook counts as it is when unpacked."""
LARGEST_TOML = 2**20
MOST_LINES = 6_000_000
MOST_CELLS = 50_000_000
MOST_CELLS_OF_A_SHEET = 20_000_000
"""calamine sets memory aside for each cell up to the last one, and ends the process without it."""
LONGEST_CELL = 2**17
"""In characters. It is the csv module's own limit."""
MOST_ROWS_OF_A_LIST = 100_000
MOST_VALUES_IN_PYTHON = 2_000_000
DEEPEST_NESTING = 100
MOST_DIGITS = 100
MOST_PIXELS = 300_000_000
MOST_PIXELS_TO_MEASURE = 70_000_000
"""libvmaf keeps many copies of a reference, at its full size."""
MOST_FAULTS_SHOWN = 50


class LimitError(InputError):
    """The input is past a limit. `what` says what it has, such as “a.csv has 9 lines”."""

    def __init__(self, what: str, limit: int, remedy: str) -> None:
        super().__init__(f"{what}, and the limit is {limit:,}", remedy)
