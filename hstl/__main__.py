import os
import sys

# `python -m` puts the working folder first, where a stranger's `random.py` would be taken for Python's.
if not sys.flags.safe_path and sys.path[0] == os.getcwd():
    del sys.path[0]

from hstl.cli import main

raise SystemExit(main())
