"""Where the page is served, and where its scripts and fonts are installed."""

import errno
import socket
from functools import cache
from importlib.metadata import distribution
from ipaddress import ip_address
from pathlib import Path

from peakturn._errors import InputError

ECHARTS = "echarts@5.4.0/dist/echarts.min.js"


def listen(host: str, port: int) -> socket.socket:
    """Take the port now, so that a refusal comes before the slow imports."""
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
    except (OSError, UnicodeError):
        raise InputError(f"--host {host}: no such address; try 127.0.0.1") from None
    try:
        listener = socket.create_server(address, family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"--port {port}: already in use, perhaps by another peakturn viz; "
                "choose another, or --port 0 for any free one"
            ) from None
        if error.errno == errno.EADDRNOTAVAIL:
            raise InputError(f"--host {host}: not an address of this machine") from None
        raise InputError(f"--host {host} --port {port}: {error.strerror}") from None
    # Connections inherit this. Without it, each frame waits 40 ms for the last to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def is_private(listener: socket.socket) -> bool:
    """Whether only this machine can reach it."""
    return ip_address(listener.getsockname()[0]).is_loopback


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@cache
def assets_folder() -> Path:
    """From the installer's record. Solara's own guess is wrong in a venv under ``~/.local``."""
    files = distribution("solara-assets").files or ()
    library = next(file for file in files if file.as_posix().endswith(f"/cdn/{ECHARTS}"))
    return Path(library.locate()).parents[ECHARTS.count("/")].resolve()
