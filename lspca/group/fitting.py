"""One fit for many people: shared channels at each frequency, and each person's own loadings."""

from collections.abc import Iterable, Mapping
from statistics import median_low
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import (
    Fitting,
    FloatArray,
    GridView,
    Grouping,
    Progress,
    SpectrumView,
    along,
    counted,
    listed,
    takes,
    ticking,
)
from lspca.detection import PEAK_VARIABLES, findings_alone
from lspca.group.alignment import Roster, gather
from lspca.group.levels import levels_of
from lspca.group.members import Name, errors_naming, member_of, named
from lspca.group.sharing import downweight_other_kinds, shared_ranking
from lspca.group.typical import typical_components, typical_spectrum
from lspca.group.view import PERSON_PREFIX
from lspca.kernels import (
    Emphasis,
    Tick,
    leading_eigenvalues,
    no_tick,
    part_of,
    single_threaded_blas,
    sweep_together,
)
from lspca.model import (
    RULES,
    Choice,
    Ranking,
    Search,
    check_against,
    choose,
    is_weighted,
    label_fit,
    method_of,
    n_significant,
    reselect,
)
from lspca.spectra import as_spectrum

TUNED_PEOPLE = 5  # the most people to tune, evenly spaced in the list; each takes 100 sweeps
_PEAK_VARIABLES = {**PEAK_VARIABLES, "score": ("frequency",)}


@takes(Grouping)
@single_threaded_blas()
def fit_group(
    recordings: Any, options: Grouping, *, progress: Progress | None = None
) -> xr.Dataset:
    """Find, at every frequency, s channels for everybody and each person's d components on them.

    Every person has the same weight, whatever the amplitude and length of their recording. The
    spectra are aligned to one grid, and to the channels that at least half of the people have. An
    `s` or `theta` that is None becomes the median of what `tune` gives for up to five people.

    Parameters
    ----------
    recordings
        A list, or a dictionary by name, of anything that `fit` takes. Nothing is prepared.
    options
    progress
        As for `fit`.

    Returns
    -------
    xarray.Dataset
        A fit of the typical person, for `bands`, `reselect`, the plots and `save`: its powers are
        geometric means, and its `loadings` the root mean square of everybody's. `fit_at` gives one
        person's own fit, from the variables that begin with `person_`.

    Examples
    --------
    >>> import lspca
    >>> people = {f"P{n}": lspca.prepare(lspca.simulate_eeg(seconds=20, seed=n)) for n in range(4)}
    >>> group = lspca.fit_group(people, d=2, s=8, theta=0.6)
    >>> alpha = lspca.bands(group).iloc[-1]
    >>> alpha["name"], int(alpha["n_people"]), round(alpha["person_peaks"]["P2"])
    ('alpha', 4, 10)
    """
    people, tick = named(recordings), ticking(progress, "Fitting the group")
    with_peaks = RULES[options.background].by_peaks
    roster = roster_of(people, options.sfreq, with_peaks, part_of(tick, 0, 0.8))
    return fit_roster(roster, options, people, part_of(tick, 0.8, 1))


def roster_of(
    people: Mapping[Name, Any], sfreq: float | None, with_peaks: bool | None, tick: Tick = no_tick
) -> Roster:
    """Estimate the spectra one by one, so that only one unthinned spectrum is in memory."""
    members = {}
    for name, data in people.items():
        with errors_naming(name):
            members[name] = member_of(data, sfreq, len(people), with_peaks)
        tick(len(members) / len(people))
    return gather(members)


@single_threaded_blas()
def fit_roster(
    roster: Roster, options: Fitting, given: Mapping[Name, Any] | None = None, tick: Tick = no_tick
) -> xr.Dataset:
    """`fit_group` for aligned spectra. Tuning s and θ needs the original data, in `given`."""
    power = np.stack([person.take(person.power) for person in roster.people])
    scree = _screes(roster, options.d)
    typical = typical_spectrum(roster, power, scree)
    check_against(typical, options)
    own = {
        name: xr.Variable(("person", *typical[name].dims), values)
        for name, values in (("channel_power", power), ("scree", scree))
    }
    people, ranking = roster.under(options.background), Ranking()
    by_peaks = RULES[options.background].by_peaks
    if by_peaks or all(member.has_rhythms for member in roster.members):
        found = {name: _stacked(roster, name) for name in _PEAK_VARIABLES}
        arrays = {name: each.values for name, each in (own | found).items()}
        ranking = _ranking(roster, GridView(typical), arrays)
        if by_peaks:
            kinds = arrays["peak_kind"], ranking.variables["peak_kind"].values
            people = downweight_other_kinds(people, *kinds)
        else:
            ranking, found = (
                ranking.by_power(GridView(typical)),
                findings_alone(found, own["channel_power"]),
            )
        own |= found
    s, eta, theta, notices = _choose_parameters(roster, options, ranking, given)

    typical_power = GridView(typical).channel_power
    joint = sweep_together(
        people,
        options.d,
        s,
        theta,
        first=int(typical_power.sum(axis=1).argmax()) if options.start == "peak" else 0,
        stretches=ranking.emphasis.stretches if ranking.emphasis else None,
        weighted=is_weighted(options),
        tick=tick,
    )
    settings = {
        "d": options.d,
        "s": s,
        "eta": eta,
        "theta": theta,
        **method_of(_single_fit_options(options)),
    }
    components = typical_components(joint, people, power, typical_power)
    fit = label_fit(typical, components, "lspca", settings, ranking, roster.notices + notices)
    levels = levels_of(roster)
    group = fit.assign({PERSON_PREFIX + name: each for name, each in own.items()}).assign(
        person_loadings=(
            ("person", "frequency", "row", "component"),
            joint.loadings.transpose(1, 0, 3, 2),
        ),
        person_eigenvalues=(("person", "frequency", "component"), joint.eigenvalues.swapaxes(0, 1)),
        kept_channel=(("frequency", "row"), joint.rows),
        has_channel=(("person", "channel"), roster.has),
        level=(("person", "cell", "channel"), levels.total),
        person=np.array(roster.names),
        cell=levels.cells,
    )
    described = [
        {"name": str(name), "attrs": dict(member.data.attrs)}
        for name, member in zip(roster.names, roster.members, strict=True)
    ]
    return reselect(group.assign_attrs(people=described, cell_step=levels.step), eta)


def _single_fit_options(options: Fitting, **changes: Any) -> Fitting:
    """Convert to the options of a single fit. Stored settings are relative to its defaults."""
    return Fitting(**{**options.values(), **changes})


def _screes(roster: Roster, d: int) -> FloatArray:
    ranks = max(min(d, len(roster.channels)), *(each.scree.shape[1] for each in roster.members))
    screes = np.zeros((len(roster.people), len(roster.frequencies), ranks))
    for own, person, member in zip(screes, roster.people, roster.members, strict=True):
        known = (
            member.scree
            if d <= member.scree.shape[1]
            else leading_eigenvalues(person.factor, ranks)
        )
        own[:, : known.shape[1]] = known[person.frequencies]
    return screes


def _stacked(roster: Roster, name: str) -> xr.Variable:
    dims = _PEAK_VARIABLES[name]
    arrays = (along(member.variables[name], dims, name) for member in roster.members)
    aligned = [
        person.take(own) if "channel" in dims else own[person.frequencies]
        for person, own in zip(roster.people, arrays, strict=True)
    ]
    return xr.Variable(("person", *dims), np.stack(aligned))


def _ranking(roster: Roster, typical: GridView, own: Mapping[str, np.ndarray]) -> Ranking:
    if len(roster.people) > 1:
        return shared_ranking(typical, own, roster.has)
    (only,) = roster.members
    names = (*_PEAK_VARIABLES, "exponent", "offset", "measure")
    variables = {name: only.variables[name] for name in names if name != "score"}
    return Ranking(Emphasis(only.gains, only.stretch), only.score, variables)


def _choose_parameters(
    roster: Roster, options: Fitting, ranking: Ranking, given: Mapping[Name, Any] | None
) -> Choice:
    """Keep the given s, η and θ. A missing one is the median of a few people's tuned values."""
    s, eta, theta, n = options.s, options.eta, options.theta, len(roster.people)
    if eta is None and ranking.evidence is not None and n > 1:
        eta = n_significant(ranking.evidence)
    if s is not None and eta is not None and theta is not None:
        return Choice(s, eta, theta, [])
    choices = list(_tune_people(roster, options, given))
    if n == 1:
        return choices[0]
    tuned = [name for name, value in (("ŝ", s), ("η", eta), ("θ", theta)) if value is None]
    notice = (
        f"The group's {listed(tuned)}: the median of what tuning gives for "
        f"{counted(len(choices), 'person', 'people')}, each alone."
    )
    return Choice(
        median_low(each.s for each in choices) if s is None else s,
        median_low(each.eta for each in choices) if eta is None else eta,
        median_low(each.theta for each in choices) if theta is None else theta,
        [notice],
    )


def _tune_people(
    roster: Roster, options: Fitting, given: Mapping[Name, Any] | None
) -> Iterable[Choice]:
    """Tune a few people separately, and convert each η to the group's frequency grid."""
    n, size = len(roster.people), len(roster.frequencies)
    for who in np.linspace(0, n - 1, min(n, TUNED_PEOPLE)).round().astype(int):
        name = roster.names[who]
        spec: SpectrumView = roster.members[who]
        if given is not None and not spec.has_samples:
            spec = SpectrumView(as_spectrum(given[name], options.sfreq))
        ratio = roster.step / spec.step
        alone = _single_fit_options(
            options,
            d=min(options.d, spec.n_channels),
            s=options.s and min(options.s, spec.n_channels),
            eta=options.eta and min(round(options.eta * ratio), spec.n_frequencies),
        )
        with errors_naming(name):
            chosen = choose(Search(spec, alone, no_tick))
        s = min(max(chosen.s, options.d), len(roster.channels))
        yield chosen._replace(s=s, eta=min(round(chosen.eta / ratio), size))
