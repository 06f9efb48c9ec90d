"""The Export tab: the user's notes, and a button for each download."""

from functools import partial
from typing import Any

import panel_material_ui as pmui

from lspca.results import export, save, write_signals

from ...parts.file_widgets import DownloadButton, Writer
from ...parts.layout import Fragment, column, on_edit, put_changed, row
from ...state.origins import Files
from ...state.workspace import Workspace
from ..explore.state import SourcesState
from ..time.state import TimeState
from .state import analysis_of, write_report

_MOST_CHARACTERS = 20_000
# fmt: off
_DOWNLOADS = {  # by what is written: the button, the file's ending and its purpose
    "report": ("Report (HTML)", ".html",
               "Findings, notes, figures and methods. It opens offline and prints."),
    "analysis": ("Analysis (NetCDF)", ".nc",
                 "Opens here again without the recording, or with lspca.load."),
    "bands": ("Bands (CSV)", "-bands.csv", "A row for each band, for a spreadsheet."),
    "loadings": ("Loadings (CSV)", "-loadings.csv",
                 "The loadings by frequency, channel and component."),
    "figures": ("Figures (PNG)", ".png", "The plots in one picture, for slides and papers."),
    "script": ("Script (Python)", "-lspca.py", "A few lines that repeat the fit now on screen."),
    "settings": ("Settings (JSON)", "-settings.json",
                 "For many files, with lspca fit --settings. Each gets its own η, times and bad "
                 "electrodes."),
}
_OF_REVIEW = {
    "review": ("Findings (CSV)", "-findings.csv", "A row for each event, pattern or slowing."),
    "edf": ("Findings (EDF+)", "-findings.edf",
            "Annotations without signals, to load beside the recording in an EEG viewer."),
    "events": ("Findings (BIDS)", "_events.tsv", "The same as a BIDS table of events."),
}
_OF_SOURCES = {
    "sources": ("Sources (CSV)", "-sources.csv",
                "A row for each source of the band under Explore, with its power by condition."),
    "signals": ("Source signals (CSV)", "-source-signals.csv",
                "The time course of each trusted source in that band, sample by sample."),
    "separation": ("Sources (NetCDF)", "-sources.nc",
                   "Their maps, filters, spectra and envelopes, for lspca.load."),
}
# fmt: on


class Export:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._sources = workspace, workspace.state(SourcesState)
        self._notes = pmui.TextAreaInput(
            label="Your notes",
            description="They go into the report and the saved analysis.",
            rows=4,
            max_length=_MOST_CHARACTERS,
            sizing_mode="stretch_width",
            margin=(16, 10, 8, 0),
        )
        self._put = on_edit(self._notes, self._typed, "value_input")
        self._origin = workspace.main.result.recipe.origin  # whose note is shown
        rows = {
            what: row(
                DownloadButton(workspace, label, ending, partial(self._writer, what)),
                Fragment(align="center").fill("hint", purpose),
            )
            for what, (label, ending, purpose) in (_DOWNLOADS | _OF_REVIEW | _OF_SOURCES).items()
        }
        self._of_review = column(*(rows.pop(what) for what in _OF_REVIEW))
        self._of_sources = column(*(rows.pop(what) for what in _OF_SOURCES))
        report, *others = rows.values()
        self.layout = column(self._notes, report, self._of_review, *others, self._of_sources)

    def draw(self) -> None:
        put_changed(self._of_review, visible=self._workspace.main.result.review is not None)
        found = self._sources.found
        put_changed(self._of_sources, visible=bool(found and found.trusted))
        self._origin, note = self._workspace.main.result.recipe.origin, self._workspace.note
        if self._notes.value_input != note:
            # `value_input` is read-only, and the browser replaces it only when `value` changes.
            self._put(value=note)
            self._notes.param.trigger("value")

    def _typed(self, text: str) -> None:
        self._workspace.browser.write_note(self._origin, text[:_MOST_CHARACTERS])

    def _writer(self, what: Any) -> Writer:
        if what in _OF_SOURCES and (found := self._sources.found):
            writers: dict[str, Writer] = {
                "sources": partial(export, found.view.data, what=what),
                "signals": partial(write_signals, found.data.prepared, found.view.data),
                "separation": partial(save, found.view.data),
            }
            return writers[what]
        analysis = analysis_of(self._workspace)
        if what == "report":
            track = self._workspace.state(TimeState).for_report()
            return partial(write_report, track, analysis, sources=self._sources.for_report())
        if what == "analysis":
            return partial(save, analysis)
        origin = self._workspace.main.result.recipe.origin
        # A viewer places EDF+ annotations by the start time in the recording's own file.
        recording = origin.paths[0] if isinstance(origin, Files) else None
        return partial(export, analysis, what=what, recording=recording)
