"""What the model knows of the points besides their diffusion geometry: words, directions, columns, names."""
