"""The server behind `lspca serve`."""

import errno
import gc
import secrets
import signal
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from panel.io.server import get_server

from lspca.common import InputError, limits
from lspca.kernels import needs_compiling, say_compiling, warm_up
from lspca.plots import (
    Band,
    component_maps,
    loadings_drawing,
    maps_drawing,
    power_drawing,
    row_drawing,
    scree_drawing,
)
from lspca.recordings import group_files

from .app import create_page
from .hosting.admission import admitted_origins, check_basic_auth
from .hosting.process import set_up_process
from .hosting.scratch import scratch_folder
from .page.shell import page
from .parts.figures import compose_once, keep_spares, restock
from .state.origins import EXAMPLES, Files, saved_group
from .state.recipes import example_data, open_served
from .state.workspace import Workspace

_LOOPBACK = ("localhost", "127.0.0.1")
# A closed tab's data are released within about these two together, in milliseconds.
_SESSION_TIMES: dict[str, Any] = {
    "unused_session_lifetime_milliseconds": 15_000,
    "check_unused_sessions_milliseconds": 3000,
}


@scratch_folder()
def serve(
    files: Sequence[str | Path] = (),
    *,
    port: int = 5006,
    show: bool = True,
    sfreq: float | None = None,
    address: str = "127.0.0.1",
    origins: Sequence[str] = (),
    basic_auth: str | None = None,
    cookie_secret: str | None = None,
) -> None:
    """Serve the dashboard until interrupted. Every visitor is shown `files`."""
    paths = [Path(file).resolve() for file in files]
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no file {path.name} in {path.parent}. Check the name.")
    if basic_auth is not None:
        check_basic_auth(basic_auth)
    hosts = [*_LOOPBACK, *([] if address in ("0.0.0.0", "::") else [address])]
    admitted = [*(f"{host}:{port}" for host in hosts), *admitted_origins(origins, port)]
    for limit in (limits.max_upload_bytes, limits.kept_minutes, limits.kept_bytes):
        limit()  # a mistyped one is refused here, and not on every visitor's page
    opened_first = [Files(tuple(group)) for group in group_files(paths)[:2]]
    read: dict[str, Any] = {} if sfreq is None else {"sfreq": sfreq}
    print("Starting LSPCA...", flush=True)
    _preload(opened_first, read)
    for path in paths:  # fill the cache now, or the first page would block the event loop
        with suppress(InputError):  # each visitor's page reports it
            saved_group(path)
    try:
        server = get_server(
            lambda: create_page(paths, **read),
            port=port,
            address=address,
            websocket_origin=admitted,
            title="LSPCA",
            show=show,
            basic_auth=basic_auth,
            cookie_secret=cookie_secret or secrets.token_urlsafe(32),
            **_SESSION_TIMES,
        )
    except OSError as error:
        remedy = (
            "another --port" if error.errno == errno.EADDRINUSE else "--address and --port anew"
        )
        raise InputError(
            f"Cannot listen on {address}:{port} ({error.strerror}). Choose {remedy}."
        ) from error
    # Stopping the loop lets Python exit normally, with status 0.
    loop: Any = server.io_loop
    signal.signal(signal.SIGTERM, lambda *_: loop.asyncio_loop.call_soon_threadsafe(loop.stop))
    print(
        f"LSPCA is at http://{'localhost' if address in _LOOPBACK else address}:{port}/", flush=True
    )
    server.start()
    loop.start()


def _preload(served: Sequence[Files], read: Mapping[str, Any]) -> None:
    """Load the libraries, the example and the first figures, so the first visitor need not wait."""
    set_up_process()
    # A first compilation outlasts this function, and the page then shows its progress.
    threading.Thread(target=_load_kernel, daemon=True).start()
    estimate = example_data(EXAMPLES["eeg"]).classical(2, "aperiodic")
    for origin in served:
        open_served(origin, **read)
    band = Band("", (8, 12))
    keep_spares(loadings_drawing(estimate, component=0))
    keep_spares(row_drawing(estimate, component_maps([estimate], band)[0], "classical"))
    compose_once(power_drawing(estimate, []))
    compose_once(maps_drawing(estimate, [band]))
    compose_once(scree_drawing(estimate))
    restock()
    page(Workspace(lambda callback, delay=0.0: None))  # Panel imports much on first use
    # Otherwise every full collection walks all the libraries' objects, and stalls every page.
    gc.freeze()


def _load_kernel() -> None:
    if needs_compiling():
        say_compiling()
    warm_up()
