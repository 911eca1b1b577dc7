"""The `interactome` command: one thin module for each subcommand."""
