"""One call's clock, threads and stop flag; compiling and caching kernels."""
