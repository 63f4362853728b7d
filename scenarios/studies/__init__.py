"""The studies that come with pilotsim: the paper, the leaderboard, the checks of plug-ins."""
