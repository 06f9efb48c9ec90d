import mne
import numpy as np

from lspca.simulation.head import potentials, random_directions


def test_the_fields_are_those_of_mnes_sphere_model():
    random, radius = np.random.default_rng(0), 0.09
    sites = random_directions(random, 30)
    places = random_directions(random, 6) * np.linspace(0.2, 0.8, 6)[:, None]
    moments = random.standard_normal((6, 3))
    names = [f"E{number}" for number in range(len(sites))]
    info = mne.create_info(names, 100, "eeg")
    cap = dict(zip(names, sites * radius, strict=True))
    info.set_montage(mne.channels.make_dig_montage(cap, coord_frame="head"))
    with mne.use_log_level("error"):
        sources = mne.setup_volume_source_space(pos={"rr": places * radius, "nn": moments})
        sphere = mne.make_sphere_model((0.0, 0.0, 0.0), radius)
        gain = mne.make_forward_solution(info, None, sources, sphere)["sol"]["data"]
    theirs = np.einsum("edk,dk->de", gain.reshape(len(sites), -1, 3), moments)
    ours = potentials(places, moments, sites) / (4 * np.pi * 0.33 * radius**2)
    assert np.abs(ours - theirs).max() < 0.02 * np.abs(theirs).max()
