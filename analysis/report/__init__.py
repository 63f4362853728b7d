"""Results as text: tables for the terminal, CSV and LaTeX, and the HTML page."""
