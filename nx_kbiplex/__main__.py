"""``python -m nx_kbiplex`` is the ``kbiplex`` command."""

import sys

from nx_kbiplex._cli import main

if __name__ == "__main__":
    sys.exit(main())
