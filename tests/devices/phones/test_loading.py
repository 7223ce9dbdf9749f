import os
from dataclasses import replace

import pytest

from devices.errors import DeviceError
from devices.phones import PhoneVlc, clip_folder
from devices.phones.clip_folder import FOLDER, RESUMABLE_BYTES, path_on_phone
from tests.devices.phones.bench import noise_clip

MIB = 2**20


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    sizes = {"xyz_src1_hrc0.y4m": 3 * MIB + 1, "xyz_src1_hrc7.mp4": 2**16, "xyz_src2_hrc7.mp4": 99}
    return [noise_clip(folder / name, size) for name, size in sizes.items()]


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    clip = noise_clip(tmp_path_factory.mktemp("clips") / "large.mp4", RESUMABLE_BYTES + 12345)
    yield clip
    clip.path.unlink()


def size(*clips):
    return sum(clip.path.stat().st_size for clip in clips)


def copy_of(simulated, clip):
    return simulated.storage.locate(path_on_phone(clip))


def holds(simulated, *clips):
    return all(copy_of(simulated, c).read_bytes() == c.path.read_bytes() for c in clips)


def names(simulated):
    return {path.name for path in simulated.storage.locate(FOLDER).iterdir()} - {".nomedia"}


def load(phone, clips, on_progress=lambda done, total: None):
    """With a new player each time, as after a restart of the daemon."""
    return PhoneVlc(phone).load(clips, on_progress)


def damage(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def test_clips_arrive_whole_and_under_blind_names(bench, clips, large):
    simulated, phone = bench.attach()
    everything, progress = [*clips, large], []

    sent = load(phone, everything, lambda *step: progress.append(step))

    assert sent == size(*everything)
    assert holds(simulated, *everything)
    assert names(simulated) == {clip.sha256[:32] for clip in everything}
    assert simulated.storage.locate(f"{FOLDER}/.nomedia").exists()
    heard = " ".join(word for words in simulated.commands for word in words)
    assert not any(part in heard for part in ("xyz", "src", "hrc", "y4m", "mp4", "large"))
    assert progress == sorted(progress)
    assert (progress[0], progress[-1]) == ((0, sent), (sent, sent))


def test_nothing_is_sent_twice(bench, clips):
    simulated, phone = bench.attach()
    assert load(phone, [clips[0], clips[1], clips[0]]) == size(*clips[:2])
    assert load(phone, clips) == size(clips[2])
    received, progress = simulated.bytes_received, []
    simulated.free_bytes = 0

    assert load(phone, clips, lambda *step: progress.append(step)) == 0

    assert simulated.bytes_received == received
    assert progress == [(size(*clips), size(*clips))]


def test_the_same_player_hashes_again_only_what_was_written_to(bench, clips):
    simulated, phone = bench.attach()
    player = PhoneVlc(phone)
    player.load(clips, lambda *_: None)
    damage(copy_of(simulated, clips[1]))
    os.utime(copy_of(simulated, clips[1]), (1e9, 1e9))
    simulated.commands.clear()

    assert "Load the clips again" in player.play(clips[1]).detail
    assert player.load(clips, lambda *_: None) == size(clips[1])

    assert holds(simulated, *clips)
    hashed = {path for name, *paths in simulated.commands if name == "sha256sum" for path in paths}
    assert {path.removesuffix(".part") for path in hashed} == {path_on_phone(clips[1])}


@pytest.mark.parametrize(
    "harm", [damage, lambda path: os.truncate(path, 10), os.unlink], ids=["bit", "short", "gone"]
)
def test_a_harmed_copy_is_sent_again(bench, clips, harm):
    simulated, phone = bench.attach()
    load(phone, clips)
    free = simulated.free_bytes
    harm(copy_of(simulated, clips[1]))

    assert load(phone, clips) == size(clips[1])

    assert holds(simulated, *clips)
    assert len(names(simulated)) == len(clips)
    assert free - simulated.free_bytes <= size(clips[1])


def test_free_space_is_checked_before_anything_is_sent(bench, clips):
    simulated, phone = bench.attach()
    simulated.free_bytes = 201 * 10**6

    with pytest.raises(DeviceError, match="has 201 MB free, and the clips need 3 MB"):
        load(phone, clips)

    assert simulated.bytes_received == 0


def test_a_large_clip_resumes_where_the_cable_was_pulled(bench, clips, large):
    simulated, phone = bench.attach()
    load(phone, clips[:1])
    simulated.unplug_after(20 * MIB)

    with pytest.raises(DeviceError, match="disconnected while receiving a clip"):
        load(phone, [clips[0], large])

    assert not copy_of(simulated, large).exists()
    bench.wait_for_problem(simulated, "offline")
    bench.plug_in(simulated)
    received, progress = simulated.bytes_received, []

    sent = load(phone, [clips[0], large], lambda done, _: progress.append(done))

    assert holds(simulated, clips[0], large)
    assert size(large) - 20 * MIB <= sent <= size(large) - 19 * MIB
    assert simulated.bytes_received - received == pytest.approx(sent, rel=0.001)
    assert progress[0] == size(clips[0], large) - sent


def test_a_small_clip_cut_short_is_sent_again_without_those_before_it(bench, clips):
    simulated, phone = bench.attach()
    simulated.unplug_after(size(clips[0]) + size(clips[1]) // 2)

    with pytest.raises(DeviceError, match="disconnected"):
        load(phone, clips)
    bench.wait_for_problem(simulated, "offline")
    bench.plug_in(simulated)

    assert load(phone, clips) == size(*clips[1:])
    assert holds(simulated, *clips)


@pytest.mark.parametrize("length", [MIB, 4 * MIB], ids=["short", "too long"])
def test_a_partial_copy_with_wrong_bytes_is_not_built_on(bench, clips, length):
    simulated, phone = bench.attach()
    load(phone, [])
    simulated.storage.append(f"{path_on_phone(clips[0])}.part", [bytes(length)])

    load(phone, clips[:1])

    assert holds(simulated, clips[0])
    assert len(names(simulated)) == 1


@pytest.mark.parametrize("resumable", [False, True])
def test_a_disk_that_fills_during_the_transfer(bench, clips, large, resumable):
    simulated, phone = bench.attach()
    clip = large if resumable else clips[0]

    def fill_up(done, _):
        if done == 0:
            simulated.free_bytes = MIB

    with pytest.raises(DeviceError, match=r"No space left on device.*free some"):
        load(phone, [clip], fill_up)

    assert not copy_of(simulated, clip).exists()
    simulated.free_bytes = 2**30
    assert load(phone, [clip]) == size(clip) - MIB * resumable
    assert holds(simulated, clip)


def test_a_disk_that_fills_between_small_clips_gives_its_reason(bench, tmp_path):
    simulated, phone = bench.attach()
    many = [noise_clip(tmp_path / f"{number}.mp4", 8 * MIB) for number in range(4)]

    def fill_up(done, _):
        if done == 0:
            simulated.free_bytes = 9 * MIB

    with pytest.raises(DeviceError, match="No space left on device"):
        load(phone, many, fill_up)

    simulated.free_bytes = 2**30
    assert load(phone, many) == 24 * MIB


def test_many_clips_with_one_damaged_among_them(bench, tmp_path):
    simulated, phone = bench.attach()
    many = [noise_clip(tmp_path / f"{number}.mp4", 100 + number) for number in range(50)]
    assert load(phone, many) == size(*many)
    damage(copy_of(simulated, many[20]))

    assert load(phone, many) == size(many[20])

    assert holds(simulated, *many)
    assert len(names(simulated)) == len(many)


def test_a_phone_that_hangs_while_hashing_is_not_asked_for_every_batch(
    bench, tmp_path, monkeypatch
):
    simulated, phone = bench.attach()
    many = [noise_clip(tmp_path / f"{number}.mp4", 100) for number in range(160)]

    def hang(*_):
        monkeypatch.setattr(clip_folder, "ANSWER_SECONDS", 0.5)
        simulated.shell_hangs = True

    with pytest.raises(DeviceError, match="stopped answering while hashing"):
        load(phone, many, hang)

    assert simulated.hung_shells < 10  # There are ten batches to hash.


def test_a_file_that_differs_from_its_hash_never_gets_its_name(bench, clips):
    simulated, phone = bench.attach()

    with pytest.raises(DeviceError, match=r"damaged copy of .*hrc7.* after two tries"):
        load(phone, [replace(clips[1], sha256="0" * 64)])

    assert names(simulated) == set()


@pytest.mark.parametrize(
    ("change", "words"),
    [({"raw_pixel_format": "yuv420p"}, "Wrap it as Y4M"), ({"frames": 0}, "has no picture")],
)
def test_clips_that_vlc_cannot_show_are_turned_down_first(bench, clips, change, words):
    simulated, phone = bench.attach()

    with pytest.raises(DeviceError, match=words):
        load(phone, [clips[0], replace(clips[1], **change)])

    assert simulated.bytes_received == 0


def test_a_missing_file_is_named(bench, clips, tmp_path):
    _, phone = bench.attach()

    with pytest.raises(DeviceError, match=r"gone\.mp4 cannot be read"):
        load(phone, [replace(clips[0], path=tmp_path / "gone.mp4")])


def test_a_phone_without_vlc_is_not_loaded(bench, clips):
    simulated, phone = bench.attach()
    simulated.vlc_installed = False

    with pytest.raises(DeviceError, match="has no VLC"):
        load(phone, clips)

    assert simulated.bytes_received == 0


def test_removing_the_clips_leaves_the_owners_files(bench, clips):
    simulated, phone = bench.attach()
    simulated.storage.append("/sdcard/Download/photo.jpg", [b"mine"])
    free, player = simulated.free_bytes, PhoneVlc(phone)
    player.load(clips, lambda *_: None)

    player.remove_clips()

    assert [path.name for path in simulated.storage.locate("/sdcard/Download").iterdir()] == [
        "photo.jpg"
    ]
    assert simulated.free_bytes == free
    assert player.load(clips, lambda *_: None) == size(*clips)
