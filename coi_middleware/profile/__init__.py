"""What the user believes about a source, or, given to the simulator, what the source really does."""

from coi_middleware.profile.api import Api
from coi_middleware.profile.api_column import ApiColumn
from coi_middleware.profile.model import Bias, Buckets, Profile, Range, Shift, Source, Table
from coi_middleware.profile.toml import ProfileLike, as_profile, load_profile, save_profile

__all__ = [
    "Api",
    "ApiColumn",
    "Bias",
    "Buckets",
    "Profile",
    "ProfileLike",
    "Range",
    "Shift",
    "Source",
    "Table",
    "as_profile",
    "load_profile",
    "save_profile",
]
