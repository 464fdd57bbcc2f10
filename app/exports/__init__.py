"""Labels as files, one module per format."""
