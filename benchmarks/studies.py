"""Studies: false rows in each design, slower and less coherent alpha, and the cost of covariates.

python -m benchmarks.studies [designs] [alpha] [cost] [--seed N] [--runs N]
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import fft

import lspca
from benchmarks.groups import PAIRS, PERMUTATIONS, run_parts, seconds, share
from lspca.common.aliases import FloatArray
from lspca.group.members import condensed
from lspca.simulation.population import Population

Change = Callable[[np.ndarray, FloatArray, np.random.Generator], np.ndarray]

PEOPLE = 40
EXCERPTS = 8  # of each real recording
MORE_EYES_CLOSED = ("S001R02.edf", "S002R02.edf")


def member(x: xr.DataArray) -> xr.Dataset:
    return condensed(lspca.spectrum(lspca.prepare(x)))


def rows(spectra: list[xr.Dataset], table: dict[str, Any], **design: Any) -> pd.DataFrame:
    options = {"permutations": PERMUTATIONS, "s": 8, "eta": 20, "theta": 0.6} | design
    options["person"] = "person" if "person" in table else None
    return lspca.effects(lspca.fit_study(spectra, pd.DataFrame(table), **options))


def designs(seed: int, runs: int) -> Iterator[str]:
    """Simulated people without an effect. A confound changes a rhythm, and follows the groups."""
    random, n = np.random.default_rng(seed), PEOPLE
    kinds = [Population(channels=19, blinks=12, size=2, shift=shift) for shift in range(-3, 4)]
    pools = [
        [member(each.person(seed + 100 * number + n)) for n in range(2 * PEOPLE)]
        for number, each in enumerate(kinds)
    ]

    def drawn(confound: FloatArray) -> list[xr.Dataset]:
        """The rhythm's log size rises by one standard deviation with each unit of the confound."""
        order = random.permutation(len(pools[0]))
        return [pools[int(each) + 3][at] for each, at in zip(confound, order, strict=False)]

    def tables(is_confounded: bool) -> dict[str, dict[str, Any]]:
        two, three = np.arange(n) % 2, np.arange(n) % 3
        person, number = np.arange(n) // 2, random.standard_normal(n)
        predictors: dict[str, tuple[dict[str, Any], Any]] = {
            "two groups": ({"group": two}, two),
            "8 against 32": ({"group": np.arange(n) < 8}, np.arange(n) < 8),
            "a number": ({"group": number}, number),
            "three groups": ({"group": np.array(list("abc"))[three]}, three),
            "pairs": ({"group": two, "person": person}, two),
            "group by condition": (
                {"group": person % 2, "condition": two, "person": person},
                person % 2 == two,
            ),
            "two runs each": ({"group": person % 2, "person": person}, person % 2),
        }
        found = {}
        for title, (table, along) in predictors.items():
            along = (along - np.mean(along)) / np.std(along)
            noise = random.standard_normal(n)[person if title == "two runs each" else slice(None)]
            age = (1.2 * along + noise).round().clip(-3, 3) * is_confounded
            found[title] = table | {"age": 50 + 10 * age + random.uniform(-0.01, 0.01, n)}
        return found

    for is_confounded in (False, True):
        counts: dict[str, np.ndarray] = {}
        for run in range(runs):
            for title, table in tables(is_confounded).items():
                by = [each for each in ("group", "condition") if each in table]
                test = partial(rows, drawn((table["age"] / 10 - 5).round()), table, by=by, seed=run)
                found = [len(test(adjust=["age"] * is_confounded)) > 0]
                found += [is_confounded and run < runs // 10 and len(test()) > 0]
                counts[title] = counts.get(title, 0) + np.array(found, dtype=int)
        for title, (count, unadjusted) in counts.items():
            yield f"{title}: a row in {share(count, runs)}" + is_confounded * (
                f", adjusted for a confound that alone gives one in {unadjusted} of {runs // 10}"
            )


def unchanged(terms: np.ndarray, hz: FloatArray, random: np.random.Generator) -> np.ndarray:
    return terms


def slower(terms: np.ndarray, hz: FloatArray, random: np.random.Generator) -> np.ndarray:
    """Move 8 to 13 Hz down by 1 Hz. The shift fades on both sides, and the background stays."""
    source = np.interp(hz, [0, 4, 7, 12, 17, hz[-1]], [0, 4, 8, 13, 17, hz[-1]])
    return terms[np.rint(source / hz[1]).astype(int)]


def scrambled(terms: np.ndarray, hz: FloatArray, random: np.random.Generator) -> np.ndarray:
    """Give each channel its own random phases from 7 to 13 Hz, which keeps its spectrum."""
    is_alpha = ((hz >= 7) & (hz <= 13))[:, None]
    return terms * np.exp(2j * np.pi * random.random(terms.shape) * is_alpha)


def excerpts(
    people: list[xr.DataArray], change: Change, random: np.random.Generator
) -> Iterator[xr.Dataset]:
    """The spectra of some long parts of each prepared recording, with changed Fourier terms."""
    for x in people:
        n = x.sizes["time"] * 5 // 6
        hz = fft.rfftfreq(n, 1 / x.attrs["sfreq"])
        for start in random.choice(x.sizes["time"] - n, EXCERPTS, replace=False):
            part = x.isel(time=slice(start, start + n))
            terms = change(fft.rfft(part.values, axis=0), hz, random)
            yield condensed(lspca.spectrum(part.copy(data=fft.irfft(terms, n, axis=0))))


def eyes_closed() -> list[xr.DataArray]:
    files = [
        *sorted(PAIRS.glob("*_closed.edf")),
        *(PAIRS.parent / "edf" / n for n in MORE_EYES_CLOSED),
    ]
    return [lspca.prepare(lspca.read(file)) for file in files]


def alpha(seed: int, runs: int) -> Iterator[str]:
    """20 against 20 excerpts of 50 s, drawn from 14 real people with closed eyes."""
    random, people, few = np.random.default_rng(seed), eyes_closed(), max(1, runs // 2)
    usual = list(excerpts(people, unchanged, random))
    for change, part in ((slower, "frequency"), (scrambled, "coherence"), (unchanged, "")):
        changed, told, others = list(excerpts(people, change, random)) if part else usual, 0, 0
        for run in range(few):
            order = random.permutation(len(usual))
            a, b = [changed[n] for n in order[:20]], [usual[n] for n in order[20:40]]
            table = lspca.compare_groups(a, b, seed=run)
            is_right = (table["part"] == part) & (table["effect"] < 0)
            is_right &= table["peak"].between(7, 13)
            told, others = told + is_right.any(), others + (~is_right).any()
        right = f"told as {part} in {share(told, few)}; " * bool(part)
        yield f"Alpha {change.__name__}: {right}any other row in {share(others, few)}"


def cost(seed: int, runs: int) -> Iterator[str]:
    """CPU seconds for 200 simulated people, with the spectra in hand and 1,000 permutations."""
    random = np.random.default_rng(seed)
    spectra = [member(Population().person(seed + n)) for n in range(200)]
    table = pd.DataFrame(
        {
            "group": ["a", "b"] * 100,
            "age": random.uniform(20, 80, 200),
            "sex": random.choice(["f", "m"], 200),
            "site": random.choice(["x", "y", "z"], 200),
        }
    )
    two = seconds(lambda: lspca.compare_groups(spectra[::2], spectra[1::2]))
    plain, adjusted = (
        seconds(partial(lspca.fit_study, spectra, table, adjust=each))
        for each in ([], ["age", "sex", "site"])
    )
    yield (
        f"With three covariates fit_study takes {adjusted:.1f} s: {adjusted / plain:.2f} times as "
        f"long as without, and {adjusted / two:.2f} times compare_groups, which makes no joint fit"
    )


if __name__ == "__main__":
    run_parts(__doc__, [cost, designs, alpha], need_data=[alpha])
