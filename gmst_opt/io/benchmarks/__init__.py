"""The file formats of the published benchmarks."""
