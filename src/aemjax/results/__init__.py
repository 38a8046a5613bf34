"""Results: their file, and pictures of them."""
