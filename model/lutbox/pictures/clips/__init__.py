"""Reading and writing clips through PyAV."""
