import pytest

import lspca

BURST = {"frequency": 6, "size": 20, "place": "T8", "start": 40, "stop": 70}


def simulated(seconds=120, seed=0, **contents):
    return lspca.simulate_eeg(seconds=seconds, seed=seed, realistic=True, channels=19, **contents)


@pytest.fixture(scope="session")
def with_burst():
    return lspca.prepare(simulated(rhythms=[BURST]))


@pytest.fixture(scope="session")
def tracked(with_burst):
    return lspca.track(with_burst)
