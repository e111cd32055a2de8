"""What every other room needs: errors, limits, reading and writing files safely, threads and compiled kernels."""
