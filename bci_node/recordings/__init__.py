"""Reading recordings and writing XDF."""
