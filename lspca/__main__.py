"""`python -m lspca`, for systems where the `lspca` command is not on the path."""

import sys

from lspca.cli import main

sys.exit(main())
