"""One drop as SimPy processes, from its settings to the frames that it hands to the log."""
