"""The at-least-one variant: trees that may hold extra vertices as junctions."""
