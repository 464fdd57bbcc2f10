"""From answers to labels: the model, its experts, and the ways to give many answers at once."""
