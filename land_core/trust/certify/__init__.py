"""What an audit's sample says of all rows: class shares, precision and recall, and a certified set."""
