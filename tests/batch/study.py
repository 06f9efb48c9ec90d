"""A small simulated study: people of noise, some of whom have 10 Hz on two channels."""

import json

import numpy as np
import pandas as pd

NAMES = ["north", "east", "south", "west", "upper", "lower"]
PEOPLE = pd.DataFrame(
    {
        "participant_id": [f"sub-{n:02}" for n in range(12)],
        "group": ["ill", "well"] * 6,
        "arm": ["a", "b", "c"] * 4,
        "age": [23, 61, 38, 47, 55, 29, 34, 70, 66, 41, 52, 25],
        "task": "resting state",
    }
)


def samples(seed, size):
    values = np.random.default_rng(seed).standard_normal((600, 6))
    values[:, :2] += size * np.sin(2 * np.pi * np.arange(600) / 10)[:, None]
    return pd.DataFrame(values, columns=NAMES)


def write_bids(root):
    """Two runs of two tasks at 100 Hz. The ill have the rhythm, in the task `shut`."""
    for number, (who, group) in enumerate(PEOPLE[["participant_id", "group"]].to_numpy()):
        folder = root / who / "ses-1/eeg"
        folder.mkdir(parents=True)
        for n, (task, run) in enumerate([("open", 1), ("open", 2), ("shut", 1), ("shut", 2)]):
            table = samples([number, n], size=(group, task) == ("ill", "shut"))
            table.to_csv(folder / f"{who}_ses-1_task-{task}_run-{run}_eeg.csv", index=False)
    PEOPLE.to_csv(root / "participants.tsv", sep="\t", index=False)
    (root / "participants.json").write_text(json.dumps({"age": {"Units": "years"}}))
    description = {"Name": "Simulated", "DatasetDOI": "doi:10.0/simulated"}
    (root / "dataset_description.json").write_text(json.dumps(description))
    return root
