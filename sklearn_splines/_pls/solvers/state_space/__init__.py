"""One exact curve beside unpenalized columns, in time proportional to the rows."""
