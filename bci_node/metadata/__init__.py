"""What a stream or file says of itself: channels, units and markers."""
