"""What is known of a clip once it has been decoded to its end."""

from pydantic import BaseModel, Field

from station.fileio.media.picture import Range, Transfer


class Content(BaseModel, frozen=True):
    """What decoding found, in FFmpeg's names. With no picture, its fields are 0 or None."""

    container: str
    duration: float
    """In seconds, until both picture and sound have ended."""
    title: str | None = None
    """From a tag in the file."""

    frames: int = 0
    width: int = 0
    height: int = 0
    frame_rate: float = 0
    """The mean, if it varies."""
    variable_frame_rate: bool = False
    interlaced: bool = False
    """Whether any frame is marked so."""
    codec: str | None = None
    profile: str | None = None
    pixel_format: str | None = None
    bit_depth: int = 0
    range: Range | None = None
    transfer: Transfer | None = None
    range_tagged: bool = False
    matrix: str | None = None
    """As tagged, like the primaries and the chroma position. None if the file does not say."""
    matrix_in_stream: bool = False
    """Whether the coded picture says it, and not only the container."""
    primaries: str | None = None
    transfer_number: int = 2
    """H.273's number for the transfer. 2 is unspecified."""
    chroma_position: str | None = None
    rotation: int = 0
    """In degrees, anticlockwise, from 0 to 359."""
    mirrored: bool = False
    immersive: bool = Field(default=False, exclude_if=lambda tagged: not tagged)
    """Whether it is tagged as 360° or stereoscopic video."""
    pixel_aspect: tuple[int, int] = (1, 1)
    changes_format: bool = False
    """Whether its size, pixel format or colour tags change from one frame to another."""

    still: tuple[str, ...] | None = Field(default=None, exclude_if=lambda steps: steps is None)
    """Only a still picture has it: what is done to it besides decoding. Its duration is 0."""

    audio_codec: str | None = None
    sample_rate: int = 0
    channels: int = 0
    loudness_lufs: float | None = None
    """Integrated, to BS.1770. None for silence, and for under 0.4 s of sound."""

    coding: str
    """The same for files that ask the same of a decoder."""
    streams_checksum: str
    """The same for files that differ only in their tags, and mostly in their container."""

    @property
    def has_audio(self) -> bool:
        return self.audio_codec is not None


class Facts(Content, frozen=True):
    sha256: str
    size_bytes: int

    @property
    def bit_rate(self) -> float:
        """The whole file's bit rate, in bits a second. A still picture's is 0."""
        return 8 * self.size_bytes / self.duration if self.duration else 0
