"""Estimators of density that fly, and how they are fitted, updated and scored."""
