"""`Instance`, `Result`, `read`, `write` and `generate`: the data of `core`, joined to files."""
