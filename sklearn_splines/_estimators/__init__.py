"""The estimators: parameters in, terms out, and fitted attributes.

`base` runs a fit: `effects` resolves the terms, `structure` settles what is "auto" about
them, `fitting` chooses lambda and the bases, and `fitted` is what is kept. `methods` has
the predictions that all share. Each public class is one thin file.
"""
