"""The model, its file, and the decoder that turns samples into decisions."""
