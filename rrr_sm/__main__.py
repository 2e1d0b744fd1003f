"""``python -m rrr_sm``, which is the command ``rrr-sm``."""

import sys

from rrr_sm.cli import main

if __name__ == "__main__":
    sys.exit(main())
