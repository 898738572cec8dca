"""The results store: entries, their predictions and provenance, in SQLite."""

from neobench.store.entries import Store
from neobench.store.lookup import find_entry

__all__ = ["Store", "find_entry"]
