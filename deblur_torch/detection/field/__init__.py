"""The learned estimator of a blur field."""
