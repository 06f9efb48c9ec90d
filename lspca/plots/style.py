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

# Zero is the end nearest to the page's own colour, so that weak values fade away in both themes.
_COLOUR_MAPS = {
    "amount": ("magma_r", "magma"),
    "signed": ("RdBu_r", "berlin"),
    "angle": ("twilight", "twilight_shifted"),
}


def colour(name: str, dark: bool = False) -> str:
    """The hex code of one of `COLOURS`."""
    return COLOURS[name][dark]


@cache
def palette(name: str, dark: bool = False) -> tuple[str, ...]:
    """The hex codes of the "amount", "signed" or "angle" palette, from low to high."""
    colour_map = colormaps[_COLOUR_MAPS[name][dark]]
    return tuple(to_hex(rgba) for rgba in colour_map(np.linspace(0, 1, 63)))
