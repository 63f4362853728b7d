"""From what happens in a drop to Parquet files."""
