"""How large each basis is: a first size, doubled for as long as it limits the fit."""
