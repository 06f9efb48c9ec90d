"""Small simulated people, each made once."""

from functools import cache

import lspca
from lspca.simulation.population import Population

USUAL = Population(seconds=20, channels=19)


@cache
def recording(seed, population=USUAL, lacking=()):
    return lspca.prepare(population.person(seed), bad_channels=list(lacking))


@cache
def spectrum(seed, population=USUAL, lacking=()):
    return lspca.spectrum(recording(seed, population, lacking))


def spectra(seeds, population=USUAL, lacking=()):
    return [spectrum(seed, population, lacking) for seed in seeds]
