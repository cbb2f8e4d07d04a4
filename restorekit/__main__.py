"""``python -m restorekit`` is the ``restorekit`` command."""

from restorekit.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
