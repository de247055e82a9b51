#!/usr/bin/env python3
"""Measures weft beside other runtimes and thread pools. The report is Markdown on stdout; progress goes to stderr."""

import sys

sys.dont_write_bytecode = True  # leave the source tree clean

from driver.main import main  # noqa: E402

if __name__ == "__main__":
    sys.exit(main())
