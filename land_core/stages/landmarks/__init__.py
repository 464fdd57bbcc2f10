"""Large data: learn the geometry on landmarks, and tie every row to its nearest few."""
