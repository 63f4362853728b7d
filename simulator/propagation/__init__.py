"""From positions to large-scale gains and spatial correlation."""
