"""How a study was made, as paragraphs for a paper: the people, the test, and then the joint fit."""

from collections import Counter
from collections.abc import Iterable, Iterator

from lspca.common import GridView, Prepared, counted, listed
from lspca.detection import ALPHA
from lspca.group import (
    COHERENCE,
    EXPONENT,
    FILTERED,
    FREQUENCY,
    HEIGHT,
    Comparison,
    GroupView,
    assignment_of,
    comparison_of,
    n_runs,
    seconds_of,
)
from lspca.model import RULES
from lspca.summaries.methods_text import fit_methods, preparation, spectrum_methods
from lspca.summaries.phrases import frequency_range

_MEASURES = {
    FILTERED + HEIGHT: "the strength of each peak through the spatial filter that best isolated it",
    FREQUENCY: "each shared rhythm's frequency, as the centre of gravity of the person's own peak",
    EXPONENT: "the aperiodic exponent of the median channel",
    COHERENCE: "each shared rhythm's coherence, as the share of its band's power on its {s} "
    "strongest channels that the first principal component held",
}


def group_methods(group: GroupView) -> list[str]:
    """The paragraphs, with the values that were used."""
    comparison = comparison_of(group)
    tested = [] if comparison is None else [_design(group, comparison), _test(group, comparison)]
    paragraphs = [_recordings(group, comparison), *tested, _joint_fit(group, comparison)]
    return [" ".join(each) for each in paragraphs]


def _span(values: Iterable[float], form: str = ",.0f") -> str:
    ends = sorted(values)
    return "–".join(dict.fromkeys(format(each, form) for each in (ends[0], ends[-1])))


def _recordings(group: GroupView, comparison: Comparison | None) -> Iterator[str]:
    own = list(group.members.values())
    n_people = len(set(map(assignment_of(group).person_of, map(str, group.names))))
    runs = sum(map(n_runs, own))
    yield f"There were {counted(runs, 'recording')} of {counted(n_people, 'person', 'people')}."
    if runs > len(own):
        yield "The spectra of a person's runs in one condition were averaged, weighted by length."
    yield (
        f"For each person{' and condition' * (len(own) > n_people)}, "
        f"{_span(map(seconds_of, own))} {'s' if group.sfreq else 'samples'} were analysed."
    )
    common: Prepared = {**group.prepared, "bad_channels": [], "share_used": 1}
    yield from preparation(common)
    if len(cuts := {each.prepared.get("highpass") or 0 for each in own if each.prepared}) > 1:
        yield f"The high-pass filter differed between recordings ({_span(cuts, 'g')} Hz)."
    if group.has_rhythms and (raw := sum(not each.prepared for each in own)):
        yield f"Of the spectra, {raw} came from signals that were not preprocessed here."
    if min(shares := [each.prepared.get("share_used", 1) for each in own]) < 1:
        yield f"After rejecting artefacts, {_span(100 * x for x in shares)}% of the time was kept."
    bad = [each.prepared.get("bad_channels", []) for each in own]
    if often := Counter(name for own in bad for name in own).most_common():
        yield (
            f"Bad channels were dropped from {sum(map(bool, bad))} of {len(own)} spectra, up to "
            f"{max(map(len, bad))} each ({listed((f'{name} in {n}' for name, n in often), 8)})."
        )
    if not group.has.all():
        yield (
            f"The analysis used the {group.n_channels} channels that at least half had "
            f"({_span(group.has.sum(axis=1))} a person); missing ones were not interpolated."
        )
    if comparison and comparison.reference:
        yield (
            "For the test, everybody's spectrum was re-referenced to the average of "
            f"{counted(len(comparison.reference), 'common channel')}."
        )
    yield spectrum_methods(GridView(group.data.assign_attrs(n_segments=1)))  # the group's is a sum


def _design(group: GroupView, comparison: Comparison) -> Iterator[str]:
    design, contrasts = comparison.assignment, comparison.contrasts(group)
    for column in design.by:
        values = design.values(column)
        sizes = {
            label: len({design.person_of(name) for name in values if values[name] == label})
            for label in design.levels(column)
        }
        if design.is_within(column):
            what = f"conditions {listed(sizes)}" if sizes else f"linear trend of {column}"
            yield f"The model held the {what} within {design.n_people()} people."
        elif sizes:
            named = listed(f"{label} (n = {n})" for label, n in sizes.items())
            yield f"The model held the groups {named}."
        else:
            yield f"The model held the linear trend of {column} over {design.n_people()} people."
    if len(design.by) > 1:
        yield f"The test was of the interaction of {listed(design.by)}."
    if design.adjust:
        terms = (c + ("" if c in design.numbers else " (as categories)") for c in design.adjust)
        yield f"The linear model adjusted for {listed(terms)}."
        if contrasts[0].model.flips_signs:
            yield "What is constant within a person cancels, so only changes in these counted."
    plain = "a paired t" if contrasts[0].model.flips_signs else "Welch's t"
    is_plain = not design.adjust and not design.numbers and len(design.by) == 1
    yield f"The statistic was {plain if is_plain else 't with a robust (HC2) standard error'}."


def _test(group: GroupView, comparison: Comparison) -> Iterator[str]:
    options, contrasts = comparison.options, comparison.contrasts(group)
    (_, model, blocked_by), count = contrasts[0], options.permutations
    yield (
        f"Each spectrum was smoothed to {2 * group.cell_step:.2g} {group.frequency_units}, and "
        f"tested over {frequency_range(*group.levels.edges(slice(None)), group.data)}."
    )
    if RULES[options.background].by_peaks:
        measures = [
            "the log background",
            "the excess over it",
            "the height of each peak of the mean spectrum",
        ]
        measures += [
            text.format(s=group.s)
            for name, text in _MEASURES.items()
            if name in comparison.measures
        ]
        yield f"The measures were these, all defined without the labels: {'; '.join(measures)}."
    else:
        yield "The measure was log power."
    yield (
        "For power, t was averaged in bands of three widths over the 2, 8 and 32 most extreme "
        "channels of one sign (at most half of them)."
    )
    how = "sign flips" if model.flips_signs else "permutations of the people"
    how += " (Freedman and Lane's scheme)" * (model.matrix.shape[1] > 2 - model.flips_signs)
    how += f" within {listed(blocked_by)}" * bool(blocked_by)
    n = f"all {model.n_relabellings:,}" if model.is_exact(count) else f"{count:,} random"
    yield (
        "The family-wise error over measures, frequencies, channels and both directions was held "
        f"at {ALPHA} by the largest weighted statistic under {n} {how} (seed {options.seed})."
    )
    if len(contrasts) > 1:
        yield f"The p-values were also Bonferroni-corrected for the {len(contrasts)} pairs."
    if FREQUENCY in comparison.measures:
        yield (
            "A significant difference in power that a shift of frequency explained was reported as "
            "that shift, and a significant exponent was located by the background's own test, each "
            "with the larger of the two p-values."
        )
    yield (
        "An effect is the tested coefficient over the residual standard deviation (for two groups, "
        "Hedges' g), with a noncentral-t interval. It is not corrected for having been selected."
    )


def _joint_fit(group: GroupView, comparison: Comparison | None) -> Iterator[str]:
    if comparison:
        yield "The rhythms that people share were described separately, without the labels."
    yield fit_methods(group)
    yield (
        "The fit was joint: at each frequency everybody had the same channels, chosen by the mean "
        "of their scores relative to their own power, and their own loadings."
    )
    if RULES[group.rule].by_peaks:
        yield (
            "A rhythm was called shared if at least a fifth of the spectra, and more than by "
            "chance (binomial test), had a significant peak near one frequency and place, "
            "or if their geometric mean had one."
        )
