"""The paper's stages, in order: points, neighbors, graph, spectrum, diffusion, density, tree, propagation."""
