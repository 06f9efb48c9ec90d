"""Describe the ground truth of a realistic simulation, in words and as scalp maps."""

import numpy as np

from lspca.common import FloatArray, counted, listed
from lspca.simulation.planting import RANDOM, WIDESPREAD, Truth


def planted_in(truth: Truth) -> str:
    """Describe everything that was added to the background, in one or two sentences."""
    sources = [_describe(source) for source in truth["rhythms"] + truth["slowing"]]
    sources += map(_describe, truth.get("patterns", []))  # older saved work has no such key
    sentence = f"Planted in its background: {'; '.join(sources) or 'no rhythm'}."
    added = []
    if "blinks" in truth:
        added += [counted(len(truth["blinks"]["times"]), "blink"), "eye movements"]
    if "muscle" in truth:
        added.append(f"{counted(len(truth['muscle']['times']), 'burst')} of muscle")
    if "heart" in truth:
        added.append("a heartbeat")
    if "mains" in truth:
        added.append(f"mains hum at {truth['mains']['frequencies'][0]:g} Hz")
    return f"{sentence} It also has {listed(added)}." if added else sentence


def planted_shares(truth: Truth) -> list[tuple[str, FloatArray]]:
    """Name each field, with its power by channel as a share of the largest.

    Like a source's size, this is on the average reference unless the source is widespread.
    """
    fields = [("Blinks", "", truth["blinks"])] if "blinks" in truth else []
    rhythms = sorted(truth["rhythms"], key=lambda each: each["frequency"])
    placed = [pattern for pattern in truth.get("patterns", []) if pattern["place"]]
    for source in placed + truth["slowing"] + rhythms:
        title = f"Rhythm at {source['frequency']:g} Hz" if "frequency" in source else "Slowing"
        title = source.get("kind", "").capitalize() or title
        fields.append((title, source["place"], source))
        if source["move_to"]:
            fields.append((f"{title}, later", source["move_to"], source["end"]))
    shares = []
    for title, place, topography in fields:
        field = np.array(list(topography["pattern"].values()))
        power = (field - (place != WIDESPREAD) * field.mean()) ** 2
        shares.append((title, power / power.max()))
    return shares


def _describe(source: Truth) -> str:
    """Such as "a rhythm at 10 Hz under O2"."""
    words = source.get("kind", "a rhythm" if "frequency" in source else "slowing")
    if words == "evolving rhythm":
        words = f"an {words}"
    if source["place"]:
        words += f" at {source['frequency']:g} Hz" if "frequency" in source else ""
        words += f" {_where(source['place'], source)}"
    if source["timed"]:
        words += f" from {source['start']:g} to {source['stop']:g} s"
    if source.get("drift_to"):
        words += f", drifting to {source['drift_to']:g} Hz"
    if source["move_to"]:
        words += f", later {_where(source['move_to'], source['end'])}"
    return words


def _where(place: str, topography: Truth) -> str:
    if place == WIDESPREAD:
        return "over the whole head"
    return f"strongest at {topography['channels'][0]}" if place == RANDOM else f"under {place}"
