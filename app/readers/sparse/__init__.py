"""Files of sparse matrices and of single cells, which are never made dense in full."""
