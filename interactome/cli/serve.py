"""`interactome serve`."""

import os
import socket
import threading
import webbrowser

import click

from interactome._util.errors import InteractomeError, require
from interactome.cli.common import note

_LOOPBACK = "127.0.0.1"


@click.command("serve")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8765, show_default=True, help="0 takes a free port."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def command(port: int, no_browser: bool) -> None:
    """Open the playground, a local page that draws a spec as you type."""
    require("starlette")
    uvicorn = require("uvicorn")
    from interactome.playground.app import create_app
    from interactome.playground.worker import Worker

    with _listen(port) as listener:
        worker = Worker()
        worker.start()  # it gets ready while the browser opens
        app = create_app(worker)
        address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
        click.echo(address)
        note("The playground is running. Press Ctrl-C to stop it.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        config = uvicorn.Config(app, log_level="warning", lifespan="off", timeout_graceful_shutdown=2)
        uvicorn.Server(config).run(sockets=[listener])


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InteractomeError(
            f"cannot listen on port {port}: {reason}. Choose another with --port."
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each reply waits 40 ms for an ACK
    return listener
