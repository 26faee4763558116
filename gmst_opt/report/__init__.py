"""A result in a planner's terms: tables that are built once, and the formats that hold them."""
