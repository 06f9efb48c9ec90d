"""Write options.md from the declarations: `python docs/options.py`."""

from collections import defaultdict
from pathlib import Path

from lspca.cli.flags import flag_name, flagged, plural_flag
from lspca.common.options import Option, Switch, Texts
from lspca.common.stages import PIPELINE, STAGES

INTRODUCTION = """\
# Options

<!-- Written by `python docs/options.py` from lspca/common/stages.py. Edit that, not this. -->

An option has one name everywhere: `prepare(x, highpass=0.5)` in Python, `--highpass 0.5` on the
[command line](command-line.md), `{"prepare": {"highpass": 0.5}}` in a settings file, and
`prepare.highpass=0.5` in a link. If several stages share a name, the flag sets the first stage's.
"Automatic" describes the default, `'auto'` or `None`. A function's `help()` lists the values.
"""


def page() -> str:
    """A table for each stage. An option that an earlier stage has too is only named."""
    lines = [INTRODUCTION]
    first: dict[tuple[str, str, str], str] = {}
    for key, stage in STAGES.items():
        flags = flagged(PIPELINE if stage in PIPELINE else [stage])[stage]
        rows, shared = [], defaultdict(list)
        for name, option in stage.declared().items():
            owner = first.setdefault((name, option.doc, repr(option.default)), key)
            if owner == key:
                rows.append(_row(option, name in flags))
            else:
                shared[owner].append(f"`{name}`")
        lines += [f"## {key}\n"]
        if rows:
            lines += ["| Argument and default | Flag | Meaning |", "|---|---|---|", *rows, ""]
        if shared:
            same = (f"{', '.join(names)} as in `{owner}`" for owner, names in shared.items())
            lines += [f"It also takes {'; '.join(same)}.\n"]
    return "\n".join(lines)


def _row(option: Option, has_flag: bool) -> str:
    name = flag_name(option.name)
    flag = f"`{name}`"
    if isinstance(option, Switch):
        flag += f", `--no-{name[2:]}`"
    if isinstance(option, Texts):
        flag += f", `{plural_flag(option.name)}`"
    cells = [f"`{option.name}={option.default!r}`", flag * has_flag, option.doc]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
