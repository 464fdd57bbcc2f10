"""Questions that are worked out before anyone waits for them."""
