"""A case as tables that a person edits."""
