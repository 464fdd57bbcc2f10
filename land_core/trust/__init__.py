"""Measures of trust: stability, agreement, audits and certificates."""
