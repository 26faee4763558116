"""What the user said, in their ids and units, and how that is compiled to a problem."""
