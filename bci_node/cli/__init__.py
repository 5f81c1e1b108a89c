"""The command line: a thin file for each command, each importing its work only when called."""
