"""The default deconvolution: an unrolled solver with a learned prior, and its noise estimator."""
