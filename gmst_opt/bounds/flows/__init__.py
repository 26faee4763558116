"""The dual of the multi-commodity flow model: the bound for few clusters of many vertices."""
