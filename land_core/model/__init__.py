"""Gaussian-process regression on the answers: the labels of `adaptive`, and every strategy's confidence."""

from land_core.model.posterior import Model, Posterior

__all__ = ["Model", "Posterior"]
