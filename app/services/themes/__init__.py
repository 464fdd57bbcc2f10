"""Themes: finding and describing them, and making classes of them."""
