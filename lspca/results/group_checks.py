"""What a saved group, and one person's spectrum for a group, hold beyond a fit."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from lspca.common import InputError
from lspca.results.checks import TEXT, Schema, Variable, is_sentences, is_size, is_text, records

VARIABLES = {
    "person": Variable("person", f"{TEXT}iu"),
    "cell": Variable("cell"),
    "level": Variable("person cell channel", gaps=True),
    "has_channel": Variable("person channel", "b"),
    "kept_channel": Variable("frequency row", "iu"),
    "person_loadings": Variable("person frequency row component", "c"),
    "person_eigenvalues": Variable("person frequency component"),
    "person_channel_power": Variable("person frequency channel"),
    "person_scree": Variable("person frequency rank"),
}
_APERIODIC = {
    "person_background": Variable("person frequency channel", gaps=True),
    "person_own_share": Variable("person frequency channel"),
    "person_significant": Variable("person frequency channel", "b"),
    "person_peaks": Variable("person frequency measure", gaps=True),
    "person_peak_kind": Variable("person frequency", TEXT),
    "person_score": Variable("person frequency"),
}
_CLASSICAL = {
    "classical_loadings": Variable("frequency component channel"),
    "classical_eigenvalues": Variable("frequency component"),
}
MEMBER = {
    "factor": Variable("frequency channel taper", "c"),
    "channel_power": Variable("frequency channel"),
    "scree": Variable("frequency rank"),
    "gains": Variable("frequency channel"),
    "stretch": Variable("frequency", "i"),
}
_are_differences = records(
    **dict.fromkeys(("fmin", "fmax", "peak", "p_value", "ratio"), is_size),
    **dict.fromkeys(("effect", "effect_low", "effect_high"), lambda value: is_size(abs(value))),
    part=is_text,
    channels=is_sentences,
)


def group_fault(result: xr.Dataset, attrs_of_a_person: Mapping[str, Any]) -> str | None:
    """Describe what is wrong with the people of a group, or with its comparison."""
    from lspca.group import GroupView, comparison_of

    group = GroupView(result)
    extras = _APERIODIC if group.rule != "flat" else {}
    extras = {**extras, **(_CLASSICAL if "classical_loadings" in result else {})}
    if fault := Schema(extras).fault(result):
        return fault
    if not ((group.rows >= 0) & (group.rows < group.n_channels)).all():
        return "a kept channel does not exist"
    described = {each["name"]: each["attrs"] for each in group.people}
    for name in map(str, group.names):
        if name not in described:
            return f"{name} is not described"
        if fault := Schema(attrs=attrs_of_a_person).fault(xr.Dataset(attrs=described[name])):
            return f"of {name}, {fault}"
    try:
        if (comparison := comparison_of(group)) is None:
            return None
        comparison.design(group)
        rows = [row._asdict() for row in comparison.differences]
        has_channels = all(
            row["channels"] and set(row["channels"]) <= set(group.channels) for row in rows
        )
        is_whole = _are_differences(rows) and has_channels and is_sentences(comparison.notices)
    except (InputError, KeyError, TypeError, ValueError, AttributeError):
        is_whole = False
    return None if is_whole else "its comparison does not fit its people and channels"
