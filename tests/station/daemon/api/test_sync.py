"""The sync routes, as other people's programs use them."""

import asyncio
import hashlib
import json
import re
from functools import reduce
from operator import xor

import httpx
import jsonschema_rs
import pandas as pd

from station.daemon.api.examples import BODIES
from station.daemon.api.messages import REQUEST, Hello
from station.store.records import Note
from station.tui.app import StationApp
from tests.support.experiments import small_experiment
from tests.support.stations import run, scores
from tests.support.tui import sees
from tests.support.waiting import LIMIT_S


def client(lab, token="sync"):
    headers = {"Authorization": f"Bearer {lab.data.token(token)}"}
    return httpx.Client(
        base_url=lab.url, headers=headers, trust_env=False, timeout=LIMIT_S, verify=False
    )


def test_pandas_reads_the_votes_as_they_are_exported(lab, tmp_path):
    lab.rate("1", 4)
    lab.serve()
    token = {"Authorization": f"Bearer {lab.data.token('sync')}"}
    votes = pd.read_csv(f"{lab.url}/api/v1/sync/votes.csv", storage_options=token)
    assert votes["score"].tolist() == [4] * 4
    lab.command("export", "--out", tmp_path)
    pd.testing.assert_frame_equal(votes, pd.read_csv(tmp_path / "XYZ_votes.csv"))


def test_large_records_end_a_page_early_and_none_is_missed(lab):
    notes = [Note(experiment="XYZ", subject=None, text=str(number) * 10**6) for number in range(5)]
    asyncio.run(lab.store.append(*notes))
    lab.serve()
    pages = [{"cursor": 0, "more": True, "records": []}]
    with client(lab) as http:
        while pages[-1]["more"]:
            pages.append(http.get(f"/api/v1/sync/records?after={pages[-1]['cursor']}").json())
    found = [[each["record"]["id"] for each in page["records"][-3:]] for page in pages[1:]]
    assert found == [[note.id for note in part] for part in (notes[:3], notes[3:])]


def test_the_digest_is_as_the_manual_says(lab):
    lab.serve()
    with client(lab) as http:
        batch = http.get("/api/v1/sync/batch").json()
    texts = ["\n".join(str(cell or "") for cell in row) for row in batch["rows"]]
    digest = reduce(xor, (int(hashlib.sha256(t.encode()).hexdigest()[:32], 16) for t in texts))
    assert batch["tally"] == {"count": 2, "digest": f"{digest:032x}"}


def test_each_answer_is_as_the_description_says(lab):
    lab.serve()
    with client(lab) as http, client(lab, "control") as other:
        described = http.get("/openapi.json").json()
        answers = [
            each.get(f"/api/v1/sync/{route}")
            for route in ("records", "batch", "votes.csv")
            for each in (http, other)
        ]
        answers += map(
            http.get, ["/api/v1/sync/votes.csv?experiment=Q", "/api/v1/sync/batch?limit=0"]
        )
        assert http.get("/api/v1/nothing").json()["code"] == "unknown"
    assert [each.status_code for each in answers] == [200, 401] * 3 + [404, 422]
    for answer in answers:
        promised = described["paths"][answer.url.path]["get"]["responses"][str(answer.status_code)]
        schema = promised["content"][answer.headers["content-type"].partition(";")[0]]["schema"]
        if "$ref" in schema:
            model = described["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
            assert answer.json().keys() == model["properties"].keys()


def test_every_body_has_an_example_that_fits_its_schema(lab):
    lab.serve()
    with client(lab) as http:
        described = http.get("/openapi.json").json()
    schemas, found = described["components"]["schemas"], []
    for operation in (each for path in described["paths"].values() for each in path.values()):
        for body in (operation.get("requestBody", {}), *operation["responses"].values()):
            if content := body.get("content", {}).get("application/json"):
                schema = content["schema"].get("items", content["schema"])
                model = schemas[schema["$ref"].rpartition("/")[2]]
                example = content.get("example") or model["examples"][0]
                jsonschema_rs.validate(schema | {"components": described["components"]}, example)
                assert example.keys() <= model["properties"].keys()
                found.append(example)
    assert [name for name, example in BODIES.items() if example not in found] == []


def test_the_page_describes_the_websocket_with_messages_that_are_real(lab):
    lab.serve()
    with client(lab) as http:
        described = http.get("/openapi.json").json()
    text, schemas = described["info"]["description"], described["components"]["schemas"]
    assert "/api/v1/terminal" in text
    sent = [json.loads(each) for each in re.findall(r"^terminal: (.*)", text, re.M)]
    Hello.model_validate(sent[0])
    assert [REQUEST.validate_python(each).type for each in sent[1:]] == ["press", "vote"]
    answers = [json.loads(each) for each in re.findall(r"^station: (.*)", text, re.M)]
    assert {each["type"] for each in answers} == {"welcome", "view", "reply"}
    for each in answers:
        assert each.keys() <= schemas[f"WebSocket{each['type'].title()}"]["properties"].keys()


def test_consumers_outlast_a_restart_and_are_few(lab):
    lab.serve()
    with client(lab) as http:
        for number in range(25):
            http.get("/api/v1/sync/records", params={"after": 1, "consumer": f"c{number:02}"})
    lab.close()
    lab.open()
    found = lab.store.consumers.statuses(lab.store.last_seq)
    assert [(each.name, each.behind) for each in found] == [(f"c{n:02}", 1) for n in range(5, 25)]


def test_the_page_of_routes_takes_all_its_parts_from_the_station(lab):
    lab.serve()
    with client(lab) as http:
        page = http.get("/docs").text
        assert "://" not in page
        assert '<html lang="en">' in page
        parts = re.findall(r"""(?:src=|href=|url: )["'](.*?)["']""", page)
        assert [http.get(each).status_code for each in parts] == [200] * 4


def test_a_real_daemon_is_synced_and_its_screen_says_how_far(bench, tmp_path):
    bench.serve(small_experiment(tmp_path))
    terminal = bench.subject_at()
    terminal.rate(4)
    address, token = bench.data.address.read_text().strip(), bench.data.token_file("sync")
    archive = tmp_path / "archive.sqlite"
    run("sync", address, "--token-file", token, "--into", archive, "--name", "[b]desk")
    terminal.rate(2)
    assert list(scores(archive).values()) == [{"sim1": [4]}]
    assert list(scores(archive)) == list(scores(bench.data.path)) == [bench.client.status().station]
    assert bench.client.status().consumers[0].behind >= 3

    async def look():
        async with StationApp(bench.client).run_test(size=(80, 24)) as pilot:
            await sees(pilot, "Synced: [b]desk ", " behind (")

    asyncio.run(look())
