"""The page, given views in an order that a daemon produces only by chance."""

import json
from pathlib import Path
from urllib.parse import urlparse

import station
from station.experiment.wording import built_in

PAGE = Path(station.__file__).parent / "daemon" / "page"


def test_start_works_again_after_a_hold_too_short_for_the_page_to_hear_of(make_browser):
    def show(socket, *, done):
        view = {"type": "view", "phase": "ready", "turn": "t", "done": done, "held": False}
        socket.send(json.dumps(view | {"questions": [], "seconds_left": None}))

    def answer(socket, message):
        if message["type"] == "hello":
            socket.send(json.dumps({"type": "welcome", "seat": 1, "texts": built_in("en")}))
            return show(socket, done=False)
        socket.send(json.dumps({"type": "reply", "id": message["id"], "ok": True}))
        if message["type"] == "press":
            pressed.append(socket)
            show(socket, done=True)
        return None

    def serve(route):
        route.fulfill(path=PAGE / (urlparse(route.request.url).path[1:] or "index.html"))

    pressed, browser = [], make_browser()
    page = browser.page
    page.add_init_script("delete Navigator.prototype.serviceWorker")  # No route would serve it.
    page.route("**/*", serve)
    page.route_web_socket(
        "**/terminal", lambda each: each.on_message(lambda text: answer(each, json.loads(text)))
    )
    page.goto("http://127.0.0.1/#token")
    for _ in range(2):
        browser.start_clip()
        browser.sees("done")
        show(pressed[-1], done=False)
    assert len(pressed) == 2
