"""The Explore page's work: what it may show, which rows pass its filter, and labelling all of them."""
