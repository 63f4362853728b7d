"""`python -m scenarios` is the `pilotsim` command."""

from pilotsim.cli import main

main()
