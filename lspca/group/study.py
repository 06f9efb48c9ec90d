"""A study from its people's spectra: pooled, aligned, fitted jointly and tested."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from lspca.common import Comparing
from lspca.group.alignment import gather_most
from lspca.group.assigning import Assignment
from lspca.group.comparing import compare_within
from lspca.group.comparison import with_comparison
from lspca.group.default_fit import first_fit, opening_fit
from lspca.group.pooling import pooled
from lspca.group.view import GroupView
from lspca.kernels import Tick, no_tick


def study_of(
    members: Mapping[str, xr.Dataset],
    assignment: Assignment,
    fitting: Mapping[str, Any],
    testing: Mapping[str, Any],
    notices: Sequence[str] = (),
    tick: Tick = no_tick,
    classical: bool = False,
) -> tuple[xr.Dataset, list[str]]:
    """The study, and sentences about who had to be left out. Its notices end with both lists."""
    assignment, problems = assignment.among(members)
    assignment.check()
    members, assignment, about_runs = pooled(
        {n: members[n] for n in members if n in assignment.labels}, assignment
    )
    roster, apart = gather_most(members)
    assignment, broken = assignment.among(list(map(str, roster.names)))
    assignment.check()
    view = GroupView((first_fit if classical else opening_fit)(roster, fitting))
    options = Comparing(**{**testing, "background": view.rule})
    comparison = compare_within(view, assignment, options, roster, tick)
    problems += apart + broken
    comparison.notices.extend([*about_runs, *notices, *problems])
    return with_comparison(view.data, comparison), problems
