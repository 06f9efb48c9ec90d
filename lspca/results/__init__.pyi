# What other packages may use. `__init__.py` imports each name when it is first used.

from .cohort_settings import of_one_recording as of_one_recording
from .derivatives import TABLES as TABLES
from .derivatives import check_derivative as check_derivative
from .derivatives import is_own_derivative as is_own_derivative
from .dispatch import export as export
from .dispatch import fit_at as fit_at
from .dispatch import report as report
from .files import write_csv as write_csv
from .files import write_rows as write_rows
from .fits import band_table as band_table
from .fits import comparison_report as comparison_report
from .netcdf import load as load
from .netcdf import load_analysis as load_analysis
from .netcdf import load_apart as load_apart
from .netcdf import load_whole as load_whole
from .netcdf import save as save
from .netcdf import saved_kind as saved_kind
from .registry import holds_people as holds_people
from .repeating import check_settings as check_settings
from .reviews import review_table as review_table
from .sources import write_signals as write_signals
from .tracks import episode_table as episode_table
from .tracks import report_with_time as report_with_time
from .tracks import track_scope as track_scope
