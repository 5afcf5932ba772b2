"""Each estimator observes samples of density, and predicts it ahead."""
