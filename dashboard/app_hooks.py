"""What `panel serve dashboard` runs once, when its server starts."""

from lspca_dashboard.hosting.scratch import keep_scratch_folder


def on_server_loaded(_context: object) -> None:
    keep_scratch_folder()
