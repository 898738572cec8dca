"""A logistic regression that every supported scikit-learn builds alike."""

from sklearn.linear_model import LogisticRegression


def logistic_regression(inverse_penalty: float) -> LogisticRegression:
    """From scikit-learn 1.10, `alpha` replaces its inverse, `C`."""
    regression = LogisticRegression(max_iter=1000)
    if "alpha" in regression.get_params():
        return regression.set_params(alpha=1 / inverse_penalty)
    return regression.set_params(C=inverse_penalty)
