"""What pages show, worked out from rows and sessions. `kinds` has the view of each kind of data."""
