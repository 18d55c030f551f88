"""The solvers. `choice` picks one by what each says that it supports."""
