"""Looking around the data: the map, and a row's nearest rows."""
