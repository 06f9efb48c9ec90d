"""Write options.md from the declarations: `python docs/options.py`."""

from pathlib import Path

from lspca.cli.flags import as_flag, flag_name, flagged, plural_flag
from lspca.common.options import Option, Switch, Texts
from lspca.common.stages import PIPELINE, STAGES

INTRODUCTION = """\
# Options

<!-- Written by `python docs/options.py` from lspca/common/stages.py. Edit that, not this. -->

An option has one name everywhere. `highpass` of `prepare`, for example, is:

| Where | Example |
|---|---|
| Python | `lspca.prepare(x, highpass=0.5)` |
| [Command line](command-line.md) | `--highpass 0.5` |
| Settings file | `{"prepare": {"highpass": 0.5}}` |
| Link to an example | `?example=eeg&prepare.highpass=0.5` |

"Automatic" describes what happens with the default, `'auto'` or `None`. If several stages have an
option of the same name, the flag sets that of the first stage. Links hold the options that have a
field on the page, except those of `read`.
"""


def page() -> str:
    """A table for each stage."""
    lines = [INTRODUCTION]
    for key, stage in STAGES.items():
        flags = flagged(PIPELINE if stage in PIPELINE else [stage])[stage]
        lines += [f"## {key}\n", "| Argument | Meaning | Takes | Default | Flag | On the page |"]
        lines += ["|---" * 6 + "|"]
        lines += [_row(option, name in flags) for name, option in stage.declared().items()]
        lines += [""]
    return "\n".join(lines)


def _row(option: Option, has_flag: bool) -> str:
    name = flag_name(option.name)
    if isinstance(option, Switch):
        flag = f"`{name}`, `--no-{name[2:]}`"
    else:
        flag = f"`{name} {as_flag(option)['metavar']}`"
    if isinstance(option, Texts):
        flag += f", `{plural_flag(option.name)} {option.metavar}...`"
    cells = [f"`{option.name}`", option.doc, option.allowed, f"`{option.default!r}`"]
    cells += [flag * has_flag, option.label * option.has_field]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
