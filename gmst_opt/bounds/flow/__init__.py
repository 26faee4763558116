"""The Lagrangian dual of the multi-commodity flow model, smoothed by entropy."""
