"""What the process that `forking` forks from does, once for all of its forks."""

import gc
import sys
from importlib import import_module

_MODULES = (
    *("tests.support.commands", "tests.support.forked", "station.daemon.assembly"),
    *("station.cli.progress", "station.cli.daemon_process"),
    *("anyio._backends._asyncio", "uvicorn.protocols.websockets.websockets_sansio_impl"),
    *("uvicorn.lifespan.off", "httpcore", "sqlalchemy.dialects.sqlite"),
)

sys.dont_write_bytecode = False
gc.disable()
for name in _MODULES:
    import_module(name)
import_module("typer.main").get_command(import_module("station.cli.main").app)
gc.freeze()  # Or each fork's collector would touch, and so copy, all of that memory.
gc.enable()
