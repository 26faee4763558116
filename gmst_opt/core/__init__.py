"""What every package needs: errors, limits, distances, and checks of arguments."""
