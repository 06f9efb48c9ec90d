import lspca

PATTERNS = ["periodic discharges", "rhythmic delta"]
ALPHA = [{"frequency": 10, "width": 1.5, "size": 12, "place": place} for place in ("O1", "O2")]


def simulated(*patterns, seconds=30, seed=3, channels=19, **contents):
    return lspca.simulate_eeg(
        seconds=seconds, seed=seed, realistic=True, channels=channels, patterns=patterns, **contents
    )


def rows(x, *findings):
    table = lspca.review(x)
    return table[table["finding"].isin(findings)]


def only(x, *findings):
    (row,) = rows(x, *findings).itertuples()
    return row
