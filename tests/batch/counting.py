"""A task that counts a file's letters, unless the file tells it to die."""

import os
from types import SimpleNamespace

from lspca.batch.tasks import Summary, Task


def count(files, settings, progress):
    text = files[0].read_text()
    if text == "kills once":
        files[0].write_text("spent")
    if text.startswith("kills"):
        os._exit(1)
    return SimpleNamespace(attrs={}, letters=len(text))


def summarise(result):
    return Summary("Counted.", [], {"letters": [result.letters]})


def save(result, path, files):
    path.write_text(str(result.letters))


COUNT = Task("count", "counts.csv", count, summarise, save)
