"""Estimators that fly: each observes samples of density, and predicts it ahead."""
