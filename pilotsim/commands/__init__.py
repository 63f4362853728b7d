"""The commands of `pilotsim`. Each imports what it needs, so that all start quickly."""
