"""Damaged files give a result or an error that explains itself. docs/limits.md has the long form.

A terminal's messages are in daemon/api/test_terminal.py, which has a daemon.
"""

import gzip
import json
import sqlite3
import tomllib
from contextlib import closing, suppress
from pathlib import Path

import pytest

from station.analysis import analyze
from station.config import load_station
from station.errors import InputError, StorageError
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.stimuli.making.planning import plan_recipe
from station.store.archive.database import open_archive
from station.store.archive.feeds import Source
from station.store.archive.sources import open_stations
from station.store.archive.sync import Sync
from station.store.records import Vote
from station.votefiles import read_votes, write_sujson, write_sureal_json
from station.votefiles.stimulus_tables import DescribedVotes
from tests.support import fuzzing
from tests.support.fuzzing import damaged_bytes, damaged_rows, damaged_text, damaged_values
from tests.support.recipes import write_source
from tests.support.vote_files import clip, panel, write_book, write_ods, write_text

pytestmark = [
    pytest.mark.end_to_end,
    pytest.mark.filterwarnings("ignore"),
    pytest.mark.timeout(420 * fuzzing.TIMES),
]

FORMAT = Path(__file__).parent / "store" / "formats" / "2"
VOTES = panel(8, 4).astype(int).tolist()
CELLS = [(f"s{who}", at, vote) for at, row in enumerate(VOTES) for who, vote in enumerate(row)]
WIDE = [["video", "s0", "s1", "s2", "s3"], *([clip(at), *row] for at, row in enumerate(VOTES))]
SIDES = [(who, f"q{at % 4}", f"q{(at + 1) % 4}", vote % 2) for who, at, vote in CELLS]
TABLES = {
    "wide": WIDE,
    "transposed": list(zip(*WIDE, strict=True)),
    "long": [
        ["subject", "src", "hrc", "repetition", "bitrate", "score"],
        *([who, f"c{at // 4}", at % 4, 1, 100 << at % 4, vote] for who, at, vote in CELLS),
    ],
    "traces": [
        ["subject", "stimulus", "time_s", "score"],
        *([who, clip(at // 4), 5 * (at % 4), 20 * vote] for who, at, vote in CELLS),
    ],
    "means": [["video", "mos", "ci", "n"], *([clip(a), r[0], 0.3, 4] for a, r in enumerate(VOTES))],
    "pairs": [["subject", "first", "second", "first_won"], *SIDES],
    "counts": [
        ["a", "b", "wins_a", "wins_b"],
        ["x", "y", 3, 2],
        ["y", "z", 4, 1],
        ["x", "z", 5, 0],
    ],
    "wins": [["", "x", "y", "z"], ["x", 0, 3, 4], ["y", 2, 0, 3], ["z", 1, 2, 0]],
    "avrateng": [
        ["user_ID", "stimuli_ID", "stimuli_file", "rating_type", "rating"],
        *([who, at, f"['./{clip(at)}']", "acr", vote] for who, at, vote in CELLS),
    ],
    "export": [line.split(",") for line in (FORMAT / "votes.csv").read_text().splitlines()[:9]],
}
LIST = [
    ["file", "src", "hrc", "role", "duration", "source_seconds"],
    *([f"{s}{h}.mp4", s, h, "reference" if h == "r" else "", 8, 8] for s in "ab" for h in "rxy"),
]
PAIRS = [["first", "second", "src"], ["r", "x", ""], ["x", "y", "a"], ["bx.mp4", "by.mp4", ""]]
EXPERIMENT = {"id": "x", "standard": "p910", "seed": 1, "stimuli": "list.csv", "subjects": 2}
EXPERIMENT |= {"replications": 1, "session_minutes": 20, "order": "random"}
EXPERIMENT |= {"before": [{"id": "age", "prompt": "Age?", "scale": "number", "min": 1, "max": 99}]}
METHODS = [
    {"method": "acr-hr", "texts": {"opinion": "Say it."}, "language": "en", "voting_seconds": 9},
    {
        "method": "dcr",
        "grey_seconds": 1,
        "design": "unrepeated",
        "waivers": {"subjects": "A pilot."},
    },
    {"method": "pc", "pairs": "adaptive", "comparisons": 4, "ties": True},
    {"method": "pc", "pairs": [["r", "x"], ["x", "y"]]},
    {"method": "sscqe"},
]
STATION = """
setup = "tv"
seats = 2
data = "data"
[server]
port = 8910
[server.tls]
port = 8943
certificate = "a.crt"
key = "a.key"
"""
RECIPE = """
sources = "sources"
cut = {start = 0.2, seconds = 0.4}
source = [{src = "park", role = "test"}]
references = true
metrics = false
loudness = -23
[[hrc]]
id = "a"
codec = "h264"
height = [32, 64]
frame_rate = 25
kbit_s = 100
keyframe_seconds = 1
options = {preset = "ultrafast"}
loading = 0.1
stalls = [{at = 0.1, seconds = 0.2, skip = true}]
[[hrc]]
id = "b"
codec = "h264"
segments = [{seconds = 0.2, crf = 30}, {height = 32, crf = 20}]
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, content):
    Path(name).write_bytes(content)
    return Path(name)


def table(chance, name, rows):
    path = write_text(Path(name), rows, chance.choice(",,;\t"))
    if chance.random() < 0.2:
        return written(name, damaged_text(chance, path.read_text()))
    return write_text(path, damaged_rows(chance, rows), chance.choice(",,;\t"))


def nested(chance, name, values, dump=json.dumps):
    if chance.random() < 0.2:
        return written(name, damaged_text(chance, dump(values)))
    return written(name, dump(damaged_values(chance, values)).encode())


def analysed(chance, path):
    """Analysing costs far more than reading, so the quick form does it seldom."""
    votes = read_votes(path)
    if chance.random() < (0.1 if fuzzing.TIMES == 1 else 0.5):
        analyze(votes)


@pytest.mark.parametrize("layout", TABLES)
def test_a_table_of_votes(layout):
    assert len(read_votes(write_text(Path("v.csv"), TABLES[layout])).table)

    def attempt(chance):
        analysed(chance, table(chance, "v.csv", TABLES[layout]))

    assert fuzzing.faults_of(layout, 8, attempt) == []


@pytest.mark.parametrize(("name", "write"), [("v.xlsx", write_book), ("v.ods", write_ods)])
def test_a_workbook(name, write):
    whole = write(Path(name), Votes=WIDE).read_bytes()

    def attempt(chance):
        damage = damaged_bytes if chance.random() < 0.3 else fuzzing.damaged_zip
        read_votes(written(name, damage(chance, whole)))

    assert fuzzing.faults_of(name, 12, attempt) == []


def as_python(values):
    return "".join(f"{key} = {value!a}\n" for key, value in values.items())


@pytest.mark.parametrize(
    ("name", "layout", "write", "dump"),
    [
        ("sureal.json", "long", write_sureal_json, json.dumps),
        ("sureal.py", "long", write_sureal_json, as_python),
        ("ratings.json", "long", write_sujson, json.dumps),
        ("pairs.json", "pairs", write_sujson, json.dumps),
    ],
)
def test_a_data_set(name, layout, write, dump):
    write(read_votes(write_text(Path("v.csv"), TABLES[layout])), Path("whole"))
    values = json.loads(Path("whole").read_text())

    def attempt(chance):
        analysed(chance, nested(chance, name, values, dump))

    assert fuzzing.faults_of(name, 8, attempt) == []


def test_logs_of_subjective_player():
    Path("logs").mkdir()
    header = ["video_position", "video_name", "rating", "rated_at"]
    rows = [
        header,
        *([at, clip(at), row[0], "2024-01-01T10:00:00"] for at, row in enumerate(VOTES)),
    ]
    name = "logs/1_20240101-100000_ACR.csv"
    assert len(read_votes(write_text(Path(name), rows).parent).table) == len(VOTES)

    def attempt(chance):
        analysed(chance, write_text(Path(name), damaged_rows(chance, rows)).parent)

    assert fuzzing.faults_of("logs", 8, attempt) == []


def test_tables_of_stimuli_and_of_scores():
    votes = read_votes(write_text(Path("v.csv"), WIDE))
    rows = [["file", "src", "bitrate", "vmaf"], *([clip(n), n // 4, 99 << n, n] for n in range(8))]
    log = {"pooled_metrics": {"vmaf": {"mean": 80}}, "frames": [{"metrics": {"vmaf": 80}}]}

    def attempt(chance):
        described = DescribedVotes(votes)
        match chance.randrange(5):
            case 0:
                described.add_scores([nested(chance, f"{clip(0)}.json", log)], ())
            case 1 | 2:
                described.add_scores([table(chance, "t.csv", rows)], ())
            case _:
                described.add_table(table(chance, "t.csv", rows))
        if fuzzing.TIMES > 1 and chance.random() < 0.5:
            analyze(described.votes)

    assert fuzzing.faults_of("stimuli", 12, attempt) == []


def planned(values):
    """Load an experiment as `plan` does, and make a subject's visit."""
    path = (
        values if isinstance(values, Path) else written("e.toml", fuzzing.as_toml(values).encode())
    )
    return load_experiment(path, Library(), trust_list=True).playlist(1)


def test_an_experiment_file():
    write_text(Path("list.csv"), LIST)
    assert all(planned(EXPERIMENT | method) for method in METHODS)

    def attempt(chance):
        planned(nested(chance, "e.toml", EXPERIMENT | chance.choice(METHODS), fuzzing.as_toml))

    assert fuzzing.faults_of("experiment", 40, attempt) == []


def test_lists_of_stimuli_and_of_pairs():
    listed = EXPERIMENT | {"method": "pc", "pairs": "pairs.csv"}

    def of_stimuli(chance):
        table(chance, "list.csv", LIST)
        planned(EXPERIMENT | chance.choice(METHODS))

    def of_pairs(chance):
        table(chance, "pairs.csv", PAIRS)
        planned(listed)

    write_text(Path("list.csv"), LIST)
    write_text(Path("pairs.csv"), PAIRS)
    assert planned(listed)
    assert (
        fuzzing.faults_of("pairs", 20, of_pairs) + fuzzing.faults_of("list", 20, of_stimuli) == []
    )


def test_a_station_file():
    examples = (Path(__file__).parents[2] / "docs").glob("*.md")
    blocks = [
        e.partition("```")[0] for p in sorted(examples) for e in p.read_text().split("```toml")[1:]
    ]
    usual = tomllib.loads(STATION)
    assert load_station(written("s.toml", STATION.encode())).seats == 2
    files = [usual | each for each in map(tomllib.loads, blocks) if not {"method", "hrc"} & {*each}]

    def attempt(chance):
        load_station(nested(chance, "s.toml", chance.choice(files), fuzzing.as_toml))

    assert fuzzing.faults_of("station", 60, attempt) == []


def test_a_recipe():
    write_source(frames=20)
    (cache := Path("cache")).mkdir()
    assert len(plan_recipe(written("r.toml", RECIPE.encode()), cache).clips) == 4

    def attempt(chance):
        plan_recipe(nested(chance, "r.toml", tomllib.loads(RECIPE), fuzzing.as_toml), cache)

    assert fuzzing.faults_of("recipe", 15, attempt) == []


def alter(chance, path):
    """Change one value in a database, or remove a row, a column or a table."""
    with closing(sqlite3.connect(path)) as database, database, suppress(sqlite3.Error):
        database.execute("PRAGMA synchronous = OFF")
        name = chance.choice(["vq_archive", "stations", "records", "restores", "erased"])
        column = chance.choice([each[1] for each in database.execute(f"PRAGMA table_info({name})")])
        row = f"rowid = {chance.randint(1, 30) if name == 'records' else 1}"
        value = chance.choice([*fuzzing.WORDS, None, b"\xff", -1, 0, 2**62, 0.5])
        change = f"UPDATE {name} SET {column} = :value WHERE {row}"
        others = [f"DROP TABLE {name}", f"ALTER TABLE {name} DROP COLUMN {column}"]
        others += [f"DELETE FROM {name} WHERE {row}"]
        database.execute(chance.choice([*[change] * 9, *others]), {"value": value})


def test_a_bundle():
    whole = gzip.decompress((FORMAT / "archive.sqlite.gz").read_bytes())

    def attempt(chance):
        path = written("bundle", whole)
        if chance.random() < 0.7:
            alter(chance, path)
        else:
            at = chance.randrange(len(whole) // 4096) * 4096 + chance.randrange(120)
            path.write_bytes(whole[:at] + chance.randbytes(2) + whole[at + 2 :])
        if chance.random() < 0.5:
            with open_stations(path) as readers:
                for reader in readers:
                    for experiment in reader.experiments():
                        reader.read(experiment, Vote)
        else:
            Path("archive").unlink(missing_ok=True)
            with open_archive("archive", write=True) as archive:
                list(Sync(archive, "test").once(Source("bundle")))

    # Damage to records is a failed job, and not bad usage.
    assert fuzzing.faults_of("bundle", 10, attempt, (InputError, StorageError)) == []
