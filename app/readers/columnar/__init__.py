"""What Parquet and Arrow files have in common: typed columns, which become cells."""
