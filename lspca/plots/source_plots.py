"""One source of a band: its patterns, its spectrum and its envelope."""

from dataclasses import replace

import numpy as np
import xarray as xr

from lspca.common import GridView, listed
from lspca.model import SourcesView, band_of_sources
from lspca.plots.axes import density_label, frequency_axis, padded
from lspca.plots.heads import ROW_PIXELS, Map, channels_drawing, row_drawing
from lspca.plots.layers import Axis, Drawing, Range, envelope, line, spans, strokes
from lspca.plots.maps import Band
from lspca.plots.printed import Paper, Row, Sheet
from lspca.summaries import source_title

_KEY = (
    "The maps show the source's field, on its strongest channels and on all. "
    "Its sign is arbitrary. The spectrum and the amplitude are those on the strongest channel."
)


def range_to_separate(fit: xr.Dataset, band: Band | None) -> Range | None:
    """Where to look for a band's sources. An artefact, a harmonic or one channel has none."""
    view = GridView(fit)
    if band is None or band.is_artefact or view.n_channels == 1:
        return None
    # A discharge's harmonics would be named as rhythms, such as "frontal midline theta".
    if band.row and band.row.harmonic_of > 0:
        return None
    return band_of_sources(*band.limits, band.peak, view)


def source_drawings(view: SourcesView, source: int) -> tuple[Drawing, Drawing, Drawing]:
    """The maps, the spectrum and the envelope."""
    sparse, dense = view.sparse_patterns[source], view.patterns[source]
    maps = [
        Map(listed(view.channels_of(source), 3), sparse, (-1, 1)),
        Map("All channels", dense, (-1, 1)),
    ]
    heads = channels_drawing(view.data, maps, palette="signed")
    spectrum, amplitudes = view.spectra[source], np.sqrt(view.envelopes[source])
    up = Axis(density_label(view.data), (0, 1.08 * spectrum.max()))
    layers = {
        "band": spans([(view.fmin, view.fmax)], up.limits, colour="band", alpha=0.2),
        "power": line(view.frequencies, spectrum, colour="lspca", size=2),
    }
    times, top = view.times, amplitudes.max()
    pieces = np.split(np.arange(len(times)), 1 + np.flatnonzero(np.diff(times) > 1 / view.step))
    drawn = [envelope(times[each], amplitudes[each], 1 + 600 // len(pieces)) for each in pieces]
    return (
        replace(heads, title=source_title(view, source), key=_KEY),
        Drawing(layers, frequency_axis(view.data), up, height=200, title="Spectrum"),
        Drawing(
            {"envelope": strokes(drawn, colour="lspca")},
            Axis(f"Time ({'s' if view.sfreq else 'samples'})", padded(times, 0)),
            Axis(f"Amplitude ({view.units or 'unit'})", (0, 1.08 * top)),
            height=200,
            title="Envelope",
        ),
    )


def small_source_drawings(view: SourcesView, source: int) -> list[Drawing]:
    """As `source_drawings`, for one low row of the page."""
    sparse, channels = view.sparse_patterns[source], view.channels_of(source)
    caption = f"Strongest at\n{', '.join(channels[:3])}"
    maps = [
        Map(f"{len(channels)} channels", np.where(sparse, sparse, np.nan), (-1, 1), "", caption),
        Map("All channels", view.patterns[source], (-1, 1), "", "Its sign is arbitrary"),
    ]
    _, *curves = source_drawings(view, source)
    return [
        row_drawing(view.data, maps[len(channels) == view.n_channels :], "lspca", "signed"),
        *(replace(each, height=ROW_PIXELS, compact=True) for each in curves),
    ]


def source_sheets(view: SourcesView, _paper: Paper | None = None) -> list[Sheet]:
    """A figure for each trusted source. If none is trusted, one for the strongest."""
    sheets = []
    for source in view.trusted.nonzero()[0].tolist() or range(len(view.names))[:1]:
        heads, *curves = source_drawings(view, source)
        below = Row("", [(each.title, each) for each in curves])
        sheets.append(Sheet(Row(heads.title, [("", heads)]), heads.key, [below]))
    return sheets
