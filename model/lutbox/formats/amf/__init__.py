"""The ACES Metadata File (AMF), from its XML to a chain and back."""
