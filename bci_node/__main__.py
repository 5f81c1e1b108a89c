"""`python -m bci_node`."""

from bci_node.cli.main import main

if __name__ == "__main__":
    main()
