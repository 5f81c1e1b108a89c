"""The live node: pull, decode, publish, and survive faults."""
