"""Adds tags to an MP4 file that PyAV cannot write."""


def box(kind, content):
    return (8 + len(content)).to_bytes(4) + kind + content


def add_to_sample_entry(path, kind, content):
    """For an H.264 clip whose `moov` box comes last."""
    data, new = bytearray(path.read_bytes()), box(kind, content)
    at = data.rindex(b"moov") - 4
    for parent in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        at = data.index(parent, at) - 4
        size = int.from_bytes(data[at : at + 4])
        data[at : at + 4] = (size + len(new)).to_bytes(4)
    path.write_bytes(data[: at + size] + new + data[at + size :])
