"""Seeded damage to valid input, and a loop that gathers each kind of fault once.

FUZZ_TIMES multiplies the number of cases, and FUZZ_SEED chooses other ones.
"""

import copy
import io
import json
import os
import random
import re
import signal
import traceback
import zipfile
from contextlib import contextmanager

from station.errors import InputError, SeveralErrors

TIMES, SEED = int(os.environ.get("FUZZ_TIMES", "1")), int(os.environ.get("FUZZ_SEED", "0"))
_ENDLESS_S = 6

WORDS = (
    *("", " ", "0", "-1", "0.5", "3,5", "1e308", "-1e308", "1e999", "1e-320", "9" * 30, "9" * 5000),
    *("nan", "inf", "true", "-", "#", '"', "'", "=1+1", "٣", "²", "ß", "İ", "\u202e", "\0", "\t"),
    *("[", "[" * 5000, "{0}", "%s", "(", "*", "\\", "/", "..", "~nobody/x", "C:\\x", "x" * 300),
    *("subject", "score", "time", "src", "hrc", "mos", "total", "training", "reference", "tie"),
)
VALUES = (
    *(None, True, 0, -1, 1, 0.5, 2**31, 2**63, 10**30, 10**400, 1e308, -1e308, 1e-320),
    *(float("nan"), float("inf"), "\ud800", [], {}, [[]], [None], [1, "a"], {"": {}}),
)


def cases(name, count):
    """A generator of random numbers for each case, which depends on no other case."""
    return (random.Random(f"{SEED} {name} {number}") for number in range(count * TIMES))


def faults_of(name, count, attempt, refusals=(InputError, SeveralErrors)):
    """Call `attempt` with each case. Returns a report on each place that raised something else."""
    faults = {}
    for number, chance in enumerate(cases(name, count)):
        try:
            with _ended_if_endless():
                attempt(chance)
        except refusals:
            continue
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [each for each in frames if "site-packages" not in each.filename][-2:]
            place = " > ".join(f"{each.filename.rpartition('/')[2]}:{each.lineno}" for each in own)
            faults.setdefault(place, f"{name}, case {number}: {place}: {repr(error)[:200]}")
    return list(faults.values())


@contextmanager
def _ended_if_endless():
    """A case takes milliseconds of processor time. One that runs on is a fault, with its place."""

    def end(*_):
        raise RuntimeError("It ran on.")

    before = signal.signal(signal.SIGVTALRM, end)
    signal.setitimer(signal.ITIMER_VIRTUAL, _ENDLESS_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def damaged_bytes(chance, data):
    start = chance.randrange(len(data))
    end = start + chance.choice((1, 1, 2, 8, 60))
    middle = chance.choice((b"", chance.randbytes(end - start), data[start:end] * 3, b"\xff\xff"))
    return data[:start] + middle + (data[end:] if chance.random() < 0.9 else b"")


def damaged_text(chance, text):
    """The bytes of a text with a word replaced, or with damage that knows no words."""
    if chance.random() < 0.3:
        return damaged_bytes(chance, text.encode(chance.choice(("utf-8", "utf-8", "utf-16"))))
    word = chance.choice(list(re.finditer(r"[\w.]+", text)))
    return (text[: word.start()] + chance.choice(WORDS) + text[word.end() :]).encode()


def damaged_rows(chance, rows):
    rows = [list(map(str, row)) for row in rows]
    for _ in range(chance.randint(1, 3)):
        at, column = chance.randrange(len(rows)), chance.randrange(max(1, *map(len, rows)))
        word = chance.choice(WORDS if chance.random() < 0.7 else chance.choice(rows) or WORDS)
        match chance.randrange(8):
            case 0:
                rows = rows[: at + 1]
            case 1:
                rows.insert(at, list(chance.choice([*rows, [], [word]])))
            case 2:
                rows = [row[:column] + row[column + 1 :] for row in rows]
            case 3:
                rows[1:] = [[*row[:column], word, *row[column + 1 :]] for row in rows[1:]]
            case 4:
                rows = [row + row[column : column + 1] for row in rows]
            case _:
                rows[at][column : column + 1] = [word]
    return rows


def damaged_values(chance, values):
    """A copy of nested lists and dictionaries with one value replaced, repeated or removed."""
    values = copy.deepcopy(values)
    places = list(_places(values))
    # By key first, so that a long list does not take all the cases.
    kind = chance.choice(sorted({str(key) for _, key in places}))
    holder, key = chance.choice([each for each in places if str(each[1]) == kind])
    other, its_key = chance.choice(places)
    match chance.randrange(8):
        case 0:
            del holder[key]
        case 1:
            holder[key] = copy.deepcopy(other[its_key])
        case 2:
            holder[key] = [holder[key]] * 2
        case 3 | 4:
            holder[key] = chance.choice(WORDS)
        case _:
            holder[key] = chance.choice(VALUES)
    return values


def _places(values):
    for key in values if isinstance(values, dict) else range(len(values)):
        yield values, key
        if isinstance(values[key], dict | list):
            yield from _places(values[key])


def damaged_zip(chance, data):
    """With one part damaged or missing, and checksums that are right."""
    with zipfile.ZipFile(io.BytesIO(data)) as given:
        parts = {name: given.read(name) for name in given.namelist()}
    name = chance.choice([name for name in parts if re.search("sheet|content|book|String", name)])
    parts[name] = damaged_text(chance, parts[name].decode())
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as book:
        for each, content in parts.items():
            if each != name or chance.random() < 0.9:
                book.writestr(each, content)
    return packed.getvalue()


def as_toml(values):
    """Any values as TOML, also those that a careful writer would refuse."""
    return "".join(f"{json.dumps(key)} = {_inline(value)}\n" for key, value in values.items())


def _inline(value):
    if isinstance(value, dict):
        return f"{{{', '.join(f'{json.dumps(k)} = {_inline(v)}' for k, v in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float):
        return repr(value)
    return "1979-05-27" if value is None else json.dumps(value)
