# What other packages may use. `__init__.py` imports each name when it is first used.

from .episodes import episode_table as episode_table
from .episodes import write_annotations as write_annotations
from .exporting import export as export
from .fit_report import comparison_report as comparison_report
from .group_reporting import group_report as group_report
from .netcdf import is_saved_analysis as is_saved_analysis
from .netcdf import load as load
from .netcdf import load_analysis as load_analysis
from .netcdf import load_apart as load_apart
from .netcdf import save as save
from .netcdf import saved_kind as saved_kind
from .reporting import report as report
from .settings import read_settings as read_settings
from .spreadsheets import write_csv as write_csv
from .spreadsheets import write_rows as write_rows
from .tables import band_table as band_table
from .track_report import report_with_time as report_with_time
