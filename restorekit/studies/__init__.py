"""Compare policies and options over many runs with the same seeds."""

from restorekit.plots.estimates import paired, summary
from restorekit.studies.export import to_csv
from restorekit.studies.run import study
from restorekit.studies.store import read_store

__all__ = ["paired", "read_store", "study", "summary", "to_csv"]
