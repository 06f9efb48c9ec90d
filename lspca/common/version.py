"""The installed version, for results and reports to record."""

from importlib.metadata import version

__version__ = version("lspca")
