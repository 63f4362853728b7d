"""Packets: how they arrive, and how they wait until a scheduler's rates have carried them."""
