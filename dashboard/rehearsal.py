"""One-time work done before the server listens, so that the first visitor need not wait for it."""

import gc
import threading
from collections.abc import Mapping, Sequence
from typing import Any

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

from .hosting.process import set_up_process
from .page.shell import page
from .parts.figures import compose_once, keep_spares, restock
from .state.shared import example_data, open_for_all
from .state.sources import EXAMPLES, Files
from .state.workspace import Workspace


def rehearse(served: Sequence[Files], read: Mapping[str, Any]) -> None:
    """Load MNE, SciPy and the kernels, and make the example and figures that a page opens with."""
    set_up_process()
    # A first compilation outlasts this function, and the page then shows its progress.
    threading.Thread(target=_load_kernel, daemon=True).start()
    estimate = example_data(EXAMPLES["eeg"]).classical(2, "aperiodic")
    for source in served:
        open_for_all(source, **read)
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
