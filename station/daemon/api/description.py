"""What the API page says beyond the routes: an introduction, the WebSocket, and the examples."""

import json
import re
from typing import Any, get_args

from fastapi import FastAPI
from fastapi import Request as HttpRequest
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute
from pydantic.json_schema import models_json_schema

from station.daemon.api.examples import BODIES, CONVERSATION, PARAMETERS
from station.daemon.api.messages import Hello, Reply, Request
from station.daemon.api.problems import Problem
from station.daemon.runtime.views import View, Welcome

_MESSAGES = "\n".join(f"{who + ':':9} {json.dumps(message)}" for who, message in CONVERSATION)
INTRODUCTION = f"""\
To try a route, press *Authorize* and paste the text of a file from `tokens/` in the data folder.
Use `sync` for the sync routes, `control` for the control routes, and `seat-N` for a terminal's.
The requests are real: they change the station.

### The terminal's WebSocket

A terminal is the page or program at a seat. It connects to `ws://HOST:PORT/api/v1/terminal`
(`wss://` with TLS). Each message is one JSON object with a `type`.

1. The terminal sends `hello` with the seat's token. A script adds `"simulated": true`.
2. The station sends a `welcome`, and then a `view` whenever the seat has something new to show.
3. The terminal sends requests: `press` (Continue or Start), `decline`, `replay` and `vote`. If it
   plays the clips itself, it also sends `state` when they are loaded, and `played` after each.
4. The station answers each request with a `reply` that has the request's `id`.
   **A vote is stored only when its reply is `ok`.** Send it again if no reply comes, or if the
   reply has `retry`. It counts only once.

This is one trial at a TV. Some fields are left out.

```
{_MESSAGES}
```

The station closes the connection with code 4001 if another page takes the seat, and with 4003 if
the token is wrong. All fields are listed under *Schemas* below, in the names that begin with
`WebSocket`. `docs/api.md` explains them.
"""

TAGS = [
    {"name": "sync", "description": "Read the records, to analyse them on another computer."},
    {"name": "control", "description": "Run the test, as the technician's screen does."},
    {"name": "terminal", "description": "What a seat's page uses besides the WebSocket."},
]

_UNNAMED_BODY = re.compile(r"Body_(\w+?)_api_v1_\w+")


def complete(document: dict[str, Any]) -> dict[str, Any]:
    """Add the examples and the WebSocket's messages to an OpenAPI document, and return it."""
    schemas = document["components"]["schemas"]
    schemas["Problem"] = Problem.model_json_schema()
    for name, schema in schemas.items():
        if example := BODIES.get(_UNNAMED_BODY.sub(r"\1", name)):
            schema["examples"] = [example]
    for operations in document["paths"].values():
        for operation in operations.values():
            for parameter in operation.get("parameters", ()):
                if parameter["name"] in PARAMETERS:
                    parameter.setdefault("description", PARAMETERS[parameter["name"]])
    _, messages = models_json_schema(
        [(model, "validation") for model in (Hello, *get_args(Request), Welcome, View, Reply)],
        ref_template="#/components/schemas/WebSocket{model}",
    )
    for name, schema in messages["$defs"].items():
        schemas[f"WebSocket{name}"] = schema | {"title": f"WebSocket{name}"}
    return document


def name_language(app: FastAPI) -> None:
    """Make the API page say that it is in English, which screen readers need to know."""
    plain = next(e for e in app.routes if isinstance(e, APIRoute) and e.path == "/docs")
    app.routes.remove(plain)

    @app.get(plain.path, include_in_schema=False)
    async def page(request: HttpRequest) -> HTMLResponse:
        html = (await plain.endpoint(request)).body
        return HTMLResponse(html.replace(b"<html>", b'<html lang="en">', 1))
