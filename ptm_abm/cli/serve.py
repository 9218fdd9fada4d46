"""`ptm serve`: the page, in the browser."""

import os
import socket
import threading
import webbrowser
from typing import Any

import click

from ptm_abm.cli.options import agent_options, agent_settings, given, model_options
from ptm_abm.errors import InputError
from ptm_abm.params import Params


@click.command()
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="Address to listen on. The page has no login: whoever reaches it can use it.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8765,
    show_default=True,
    help="Port to listen on; 0 takes a free one.",
)
@click.option("--no-open", is_flag=True, help="Do not open a browser.")
@agent_options
@model_options
def serve(
    host: str,
    port: int,
    no_open: bool,
    agent_class: tuple[str, ...],
    agent_param: tuple[str, ...],
    model_class: str | None,
    office_class: str | None,
    **options: Any,
) -> None:
    """Open the page: watch agents flip strategies, and change policy while they do."""
    shares, own = agent_settings(agent_class, agent_param, options)
    values = given(options)
    params = Params(**values)

    from ptm_abm.runs.building import build, loaded
    from ptm_abm.runtime.notes import notes_in_place_of_warnings

    cls, classes = loaded(model_class, shares, office_class)
    # With no --seed, each tab draws its own.
    keywords = own | {"params": params, "seed": values.get("seed")} | classes
    with notes_in_place_of_warnings():
        build(cls, **keywords)  # what it refuses belongs in the terminal, not in every tab
    keywords["model_class"] = cls

    with _listen(host, port) as listener:
        from ptm_abm.viz.page import app

        shown = "localhost" if host in ("0.0.0.0", "::", "") else host
        url = f"http://{f'[{shown}]' if ':' in shown else shown}:{listener.getsockname()[1]}"

        def ready() -> None:
            click.echo(f"The page is at {url} (Ctrl-C stops it)")
            if not no_open:  # in a thread, since some browsers do not return
                threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

        app.serve(listener, keywords, ready, host)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise InputError(
            f"--host {host} --port {port} cannot be listened on ({cause}); choose another."
        ) from None
    # Connections inherit this. Without it, each frame waits 40 ms for more to send.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
