"""Files that hold a scene, with its bands and its place on Earth."""
