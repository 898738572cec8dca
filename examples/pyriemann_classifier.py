"""neobench run clips --model examples/pyriemann_classifier.py:Tangent"""

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from neobench_baselines import from_sklearn

Tangent = from_sklearn(
    make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000)),
    rate_hz=32,
    window_s=8,
    band_hz=(0.5, 12),
    channels="F4-C4,C4-O2,F3-C3,C3-O1,T4-C4,C4-Cz,Cz-C3,C3-T3",
)
