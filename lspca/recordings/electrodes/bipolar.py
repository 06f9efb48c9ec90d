"""The chains of neighbouring electrodes that make the bipolar montages."""

from collections.abc import Iterable
from itertools import pairwise

CHAINS = {
    "longitudinal": (  # the "double banana"
        "Fp1 F7 T7 P7 O1",
        "Fp2 F8 T8 P8 O2",
        "Fp1 F3 C3 P3 O1",
        "Fp2 F4 C4 P4 O2",
        "Fz Cz Pz",
    ),
    "transverse": (
        "F7 Fp1 Fp2 F8",
        "F7 F3 Fz F4 F8",
        "T7 C3 Cz C4 T8",
        "P7 P3 Pz P4 P8",
        "P7 O1 O2 P8",
    ),
}


def chains(montage: str, electrodes: Iterable[str]) -> list[list[tuple[str, str]]]:
    """Each chain's pairs that can be made from these electrodes; a pair is first minus second.

    A missing electrode is not bridged, because a longer pair would look stronger than the others.
    """
    known = set(electrodes)
    made = (
        [pair for pair in pairwise(chain.split()) if known.issuperset(pair)]
        for chain in CHAINS[montage]
    )
    return [pairs for pairs in made if pairs]
