"""The experiment file's [picture] table."""

from typing import Literal

from station.fileio.toml_file import Table


class PictureSettings(Table):
    """What untagged clips are taken to be, and how clips are scaled and de-interlaced."""

    matrix: Literal["bt709", "bt601", "bt2020"] = "bt709"
    primaries: Literal["bt709", "bt601-625", "bt601-525", "bt2020", "display-p3"] = "bt709"
    """They are also the TV's: the player converts no gamut."""
    range: Literal["limited", "full"] = "limited"
    chroma_position: Literal["left", "center", "topleft"] = "left"
    scaler: Literal["bilinear", "bicubic", "lanczos", "nearest"] = "bilinear"
    deinterlace: Literal["none", "bwdif"] = "none"
    playback_files: Literal["where needed", "always", "not for 10 bits"] = "where needed"
    phone_scaling: Literal["fit", "1:1"] = "fit"
