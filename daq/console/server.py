"""Listening, until Ctrl-C or SIGTERM."""

import os
import signal
import socket
import sys
from collections.abc import Sequence

import uvicorn

from daq.console.access import TOKEN_VARIABLES, Access
from daq.console.app import create_app
from daq.console.site import Site
from daq.errors import InputError

_EVERY_ADDRESS = ("0.0.0.0", "::", "")
_GRACE_SECONDS = 1


def serve(site: Site, host: str, port: int, names: Sequence[str] = ()) -> None:
    access = Access.for_host(host, names, os.environ)
    if not site.plans.is_dir():
        raise InputError(f"--plans {site.plans}: no such folder")
    if site.bench_file:
        site.bench()
    config = uvicorn.Config(
        create_app(site, access),
        log_level="warning",
        access_log=False,  # an address may hold a token
        server_header=False,
        lifespan="off",
        ws="none",
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    server = uvicorn.Server(config)
    for number in (signal.SIGINT, signal.SIGTERM):  # uvicorn passes them on once it has stopped
        signal.signal(number, server.handle_exit)
    with _listen(host, port) as listener:
        print("\n".join(greeting(host, listener.getsockname()[1], access)), flush=True)
        print("Ctrl-C ends the console. Runs go on without it.", file=sys.stderr, flush=True)
        server.run([listener])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {error.strerror}. Try another --port or --host"
        ) from None


def greeting(host: str, port: int, access: Access) -> list[str]:
    """A token from the environment is not printed, since a service's output is kept."""
    name = socket.gethostname() if host in _EVERY_ADDRESS else f"[{host}]" if ":" in host else host
    address = f"http://{name}:{port}"
    lines = [f"The console is at {address}"]
    for right, token in (access.tokens or {}).items():
        variable = TOKEN_VARIABLES[right]
        shown = f"${variable}" if os.environ.get(variable) else token
        lines.append(f"  to {right}: {address}/?token={shown}")
    return lines
