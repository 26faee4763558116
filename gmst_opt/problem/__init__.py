"""What the engine is given and what it returns: arrays, with no ids, files, roads or money."""
