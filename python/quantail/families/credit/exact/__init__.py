"""The exact method: a rule over the factors, and a convolution on a grid."""
