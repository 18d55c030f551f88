"""The joint term of ``interactions="all"``: one smooth of all columns together."""
