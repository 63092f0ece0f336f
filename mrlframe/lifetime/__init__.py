"""`Lifetime`, the residual-life table behind it, and the ways to make one lifetime from others."""

from mrlframe.lifetime.constructors import (
    from_cdf,
    from_cumhazard,
    from_hazard,
    from_logpdf,
    from_mrl,
    from_pdf,
    from_quantile,
    from_scipy,
    from_sf,
)
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.transforms.hazard import (
    added_hazard,
    exponentiated,
    kumaraswamy,
    marshall_olkin,
    proportional_hazards,
)
from mrlframe.lifetime.transforms.mrl import proportional_mrl

__all__ = [
    "Lifetime",
    "added_hazard",
    "exponentiated",
    "from_cdf",
    "from_cumhazard",
    "from_hazard",
    "from_logpdf",
    "from_mrl",
    "from_pdf",
    "from_quantile",
    "from_scipy",
    "from_sf",
    "kumaraswamy",
    "marshall_olkin",
    "proportional_hazards",
    "proportional_mrl",
]
