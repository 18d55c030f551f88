"""The promises of the project as a whole."""
