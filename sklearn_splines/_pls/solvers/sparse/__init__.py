"""The basis solver on a design that has sparse columns beside its dense ones."""
