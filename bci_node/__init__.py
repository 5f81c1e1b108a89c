"""A real-time motor-imagery brain-computer interface."""
