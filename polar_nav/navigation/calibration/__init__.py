"""The states beyond the paper's 15: their priors, and what is learnt of them."""
