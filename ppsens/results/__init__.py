"""What a study found, and its folder on disk."""
