"""Each person's part in a group's bands."""

import numpy as np
import pandas as pd

from lspca.common import FitView
from lspca.detection import PEAK_VARIABLES
from lspca.group import GroupView, PersonPeak, one_each, person_fit, person_peaks
from lspca.model import RULES, peak_map_of


def peaks_by_person(group: GroupView) -> list[PersonPeak]:
    """Everybody's findings. Without stored backgrounds, they come from each person's fit."""
    if RULES[group.rule].by_peaks:
        variables = PEAK_VARIABLES | {"channel_power": ("frequency", "channel")}
        return person_peaks(group, group.own(variables))
    peaks = []
    for who, fit in enumerate(FitView(person_fit(group, name)) for name in group.names):
        found = peak_map_of(fit)
        peaks += [PersonPeak(who, each, found.members(each)) for each in found.findings(fit)]
    return peaks


def with_people(group: GroupView, bands: pd.DataFrame) -> pd.DataFrame:
    """Add to a group's bands how many people have a peak in each, and at which frequency."""
    peaks, names = peaks_by_person(group) if len(bands) else [], group.names
    shown = [
        {names[each.who]: each.finding.frequency for each in one_each(peaks, *band)}
        for band in zip(bands["kind"], bands["fmin"], bands["fmax"], strict=True)
    ]
    return bands.assign(
        n_people=np.array([len(each) for each in shown], dtype=int),
        person_peaks=pd.Series(
            [dict.fromkeys(names, np.nan) | each for each in shown], dtype=object
        ),
    )
