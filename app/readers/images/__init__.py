"""Pictures: loose, in zips or in Parquet files."""
