"""Features of a table's texts. `block` computes them, and `queries` embeds a short text for the server."""
