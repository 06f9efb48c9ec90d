"""Each person's part in a group's bands."""

import numpy as np
import pandas as pd

from lspca.common import FitView
from lspca.group import GroupView, OwnPeak, one_each, own_peaks, person_fit
from lspca.model import inference_of


def peaks_of(group: GroupView) -> list[OwnPeak]:
    """Everybody's significant peaks. A fit by the paper's rule keeps none, so they are sought."""
    if group.rule != "flat":
        return own_peaks(group.person_peaks, group.person_peak_kind)
    found = [inference_of(FitView(person_fit(group, name))) for name in group.names]
    return own_peaks(
        *(np.array([getattr(each, part) for each in found]) for part in ("measures", "kinds"))
    )


def with_people(group: GroupView, bands: pd.DataFrame) -> pd.DataFrame:
    """Add to a group's bands how many people have a peak in each, and at which frequency."""
    peaks, names = peaks_of(group) if len(bands) else [], group.names
    shown = [
        {names[each.who]: float(each.measures.peak) for each in one_each(peaks, *band)}
        for band in zip(bands["kind"], bands["fmin"], bands["fmax"], strict=True)
    ]
    return bands.assign(
        n_people=np.array([len(each) for each in shown], dtype=int),
        person_peaks=pd.Series(
            [dict.fromkeys(names, np.nan) | each for each in shown], dtype=object
        ),
    )
