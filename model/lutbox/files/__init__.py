"""Reading users' files safely, and writing so that nothing is lost."""
