"""The edge to Lab Streaming Layer: settings, discovery, inlets and outlets."""
