"""`python -m beatprint`."""

import sys

from beatprint.cli import main

sys.exit(main())
