"""How far to trust the labels: advice, audits and certificates."""
