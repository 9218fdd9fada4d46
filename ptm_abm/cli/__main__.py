"""`python -m ptm_abm.cli`, for where the `ptm` script is not on the PATH."""

import sys

from ptm_abm.cli import main

if __name__ == "__main__":
    sys.exit(main())
