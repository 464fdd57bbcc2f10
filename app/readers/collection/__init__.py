"""What the readers of many files share: listing them, loose or zipped, and the labels that come with them."""
