"""Colours. Every palette is perceptually uniform and safe for colour-blind readers."""

from functools import cache

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

# (on a light page, on a dark page); the hues are Okabe and Ito's.
COLOURS = {
    "paper": ("#ffffff", "#121212"),
    "ink": ("#37474f", "#cfd8dc"),
    "faint": ("#90a4ae", "#78909c"),
    "stopped": ("#c4c4c4", "#4a4a4a"),
    "lspca": ("#0072b2", "#56b4e9"),
    "classical": ("#d55e00", "#f0894a"),
    "truth": ("#009e73", "#2fc79c"),
    "left": ("#0060a8", "#6cbcf0"),
    "right": ("#c24400", "#f5965a"),
    "rebuilt": ("#00b383", "#12b886"),
    "note": ("#9c3f78", "#e39cc4"),
    "dropped": ("#00a3b4", "#00bcd0"),  # stands out at both ends of the maps' palette
    "band": ("#e69f00", "#e69f00"),
}
GROUP_COLOURS = ("lspca", "classical", "truth", "note", "band", "ink")

# Zero is at the end that is nearest to the page's colour, so weak values fade in both themes.
# Each is a colour map and the stretch of it that is used, on a light page and on a dark one.
_COLOUR_MAPS = {
    "amount": (("magma_r", 0, 1), ("magma", 0, 1)),
    "kept": (("magma_r", 0.07, 0.82), ("magma", 0.2, 1)),  # a weak value differs from an empty one
    "faint": (("Greys", 0.15, 0.4), ("gray", 0.15, 0.35)),
    "signed": (("RdBu_r", 0, 1), ("berlin", 0, 1)),
    "angle": (("twilight", 0, 1), ("twilight_shifted", 0, 1)),
}


def colour(name: str, dark: bool = False) -> str:
    """The hex code of one of `COLOURS`."""
    return COLOURS[name][dark]


@cache
def palette(name: str, dark: bool = False) -> tuple[str, ...]:
    """The hex codes of a palette, from low to high."""
    if name == "veil":  # clear, or the page's own colour, nearly opaque
        return (colour("paper", dark) + "00", colour("paper", dark) + "c8")
    colour_map, low, high = _COLOUR_MAPS[name][dark]
    return tuple(to_hex(rgba) for rgba in colormaps[colour_map](np.linspace(low, high, 63)))
