"""Normal equations with a large sparse block, and a dense border of all other columns."""
