"""What a fit decides for itself, and what it refuses."""
