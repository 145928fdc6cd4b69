"""Fitting a model to observed fields: observations, misfit, optimisers and uncertainty."""
