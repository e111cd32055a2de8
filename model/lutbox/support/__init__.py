"""What every other room needs: errors, limits, threads and compiling."""
