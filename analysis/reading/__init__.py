"""From run folders to frames of means."""
