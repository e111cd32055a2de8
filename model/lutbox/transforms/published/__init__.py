"""ACES transforms that OpenColorIO's built-in configs lack, put together from OpenColorIO's own operators."""
