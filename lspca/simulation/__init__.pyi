# What other packages may use. `__init__.py` imports each name when it is first used.

from .eeg import simulate_eeg as simulate_eeg
from .ground_truth import planted_in as planted_in
from .ground_truth import planted_shares as planted_shares
from .paper import MIXING as MIXING
from .paper import N_SOURCES as N_SOURCES
from .paper import in_band as in_band
from .paper import noise_deviation as noise_deviation
from .paper import response as response
from .paper import simulate as simulate
from .population import Population as Population
