"""`qeeg-boost`: quantitative EEG features and gradient boosting, for every task."""
