# What other packages may use. `__init__.py` imports each name when it is first used.

from .dispatch import export as export
from .dispatch import fit_at as fit_at
from .dispatch import report as report
from .fits import band_table as band_table
from .fits import comparison_report as comparison_report
from .groups import group_report as group_report
from .netcdf import is_saved_analysis as is_saved_analysis
from .netcdf import load as load
from .netcdf import load_analysis as load_analysis
from .netcdf import load_apart as load_apart
from .netcdf import save as save
from .netcdf import saved_kind as saved_kind
from .settings import read_settings as read_settings
from .spreadsheets import write_csv as write_csv
from .spreadsheets import write_rows as write_rows
from .tracks import episode_table as episode_table
from .tracks import report_with_time as report_with_time
from .tracks import write_annotations as write_annotations
