"""The entry point of `panel serve dashboard`, which Panel runs once for each browser tab."""

from lspca_dashboard.app import create_page

create_page().servable()
