"""From keys and files to a checked study."""
