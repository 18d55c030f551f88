"""The uncertainty of lambda, and the tests of terms."""
