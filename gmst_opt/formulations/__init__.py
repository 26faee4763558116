"""One Pyomo formulation a module, and the HiGHS adapter."""
