from ._marginal import fit_marginal as fit_marginal
