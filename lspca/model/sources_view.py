"""The variables of the result of `sources`."""

import xarray as xr

from lspca.common import Array, Attribute, BoolArray, FloatArray, GridView, InputError, Names


class SourcesView(GridView):
    """The sources of one band, the strongest first."""

    fmin = Attribute[float]()
    fmax = Attribute[float]()

    patterns = Array[FloatArray]("source", "channel", name="pattern")
    sparse_patterns = Array[FloatArray]("source", "channel", name="sparse_pattern")
    spectra = Array[FloatArray]("source", "frequency", name="power")
    envelopes = Array[FloatArray]("source", "moment", name="envelope")
    times = Array[FloatArray]("moment", name="moment")
    conditions = Array[Names]("condition", name="condition")
    condition_power = Array[FloatArray]("source", "condition")
    names = Array[Names]("source", name="name")
    artefacts = Array[Names]("source", name="artefact")
    peaks = Array[FloatArray]("source", name="peak")
    amplitudes = Array[FloatArray]("source", name="amplitude")
    agreements = Array[FloatArray]("source", name="agreement")
    peak_repeats = Array[BoolArray]("source")
    trusted = Array[BoolArray]("source")

    def __init__(self, data: xr.Dataset) -> None:
        if not (isinstance(data, xr.Dataset) and "sparse_pattern" in data.variables):
            raise InputError("Expected the sources of a band. Pass the result of lspca.sources.")
        super().__init__(data)

    def channels_of(self, source: int) -> list[str]:
        """The channels of a sparse pattern, the strongest first."""
        sizes = abs(self.sparse_patterns[source])
        return self.channels[(-sizes).argsort(kind="stable")[: (sizes > 0).sum()]].tolist()
