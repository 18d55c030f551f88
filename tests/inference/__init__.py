"""The doubt about lambda, and the tests of terms."""
