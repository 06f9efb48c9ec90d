"""Telling the contacts of depth electrodes, strips and grids by the company that a name keeps.

T5 is a scalp electrode beside Cz, and LOC an eye lead. Among T1 to T6, LOC1 to LOC6 and other such
rows, each is one contact of many.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from lspca.recordings.electrodes.names import bare_name, is_scalp
from lspca.recordings.kinds import sensor_kind

_FEWEST_CONTACTS = 4
_CONTACT = re.compile(r"([^\W\d_][^\d-]*?)[ _-]?(\d{1,3})(?: ?-.*)?")
# Inputs that an amplifier numbers in any kind of recording.
_INPUT = re.compile(
    r".*(?:e[ckmo]g|aux|misc|trig|chan|optic).*|eeg|ch|dc|bp|bip|exg?|in|add|ana|adc|dig|gsr|ppg"
)
_SAYS_SO = re.compile(r".*(?:grid|strip|depth|[si]eeg|ecog|dbs|lfp|hip|amy).*|gr?")
# A depth electrode has at most 18 contacts, and a connector of a cap has 32.
_LONGEST_SHAFT, _BANKS = 24, set("abcdefgh")


def find_contacts(labels: Sequence[str]) -> set[int]:
    """The places of the labels that are intracranial contacts; none in a scalp recording."""
    names = [bare_name(label).lower() for label in labels]
    rows: dict[str, dict[int, int]] = defaultdict(dict)
    for place, name in enumerate(names):
        if match := _CONTACT.fullmatch(name):
            rows[match[1]][place] = int(match[2])
    midline = {name[:-1] for name in names if name.endswith("z")}
    shafts = {
        stem: members
        for stem, members in rows.items()
        if _is_shaft(stem, set(members.values())) and (stem not in midline or len(midline) < 4)
    }
    contacts = {place for members in shafts.values() for place in members}
    others = (name for place, name in enumerate(names) if place not in contacts)
    n_scalp = sum(is_scalp(name.partition("-")[0]) for name in others)
    # Rows that a cap or a sleep laboratory has too count only beside one that they have not.
    telling = [stem for stem in shafts if not (is_scalp(f"{stem}1") or sensor_kind(stem))]
    is_named = any(_SAYS_SO.fullmatch(stem) for stem in shafts)
    is_enough = is_named or len(telling) > 1 or (len(shafts) > 2 and bool(telling))
    return contacts if is_enough and len(contacts) > n_scalp and not _is_cap(shafts) else set()


def _is_shaft(stem: str, numbers: set[int]) -> bool:
    starts = {1} if is_scalp(f"{stem}1") else numbers
    counts = any({start, start + 1, start + 2} <= numbers for start in starts)
    is_input = _INPUT.fullmatch(stem) and not _SAYS_SO.fullmatch(stem)
    return counts and len(numbers) >= _FEWEST_CONTACTS and not is_input


def _is_cap(rows: dict[str, dict[int, int]]) -> bool:
    """Whether numbered rows are a BioSemi cap's banks, or run down a cap's or the ears' sides."""
    sides = {"l", "r"} <= rows.keys() and ("z" in rows or len(rows) == 2)
    banks = rows.keys() <= _BANKS and max(rows.get("a", {}).values(), default=0) > _LONGEST_SHAFT
    return sides or banks
