import pytest

from station.config import load_station
from station.errors import SeveralErrors

MOBILE, TV = 'setup = "mobile"\nseats = 2\n', 'setup = "tv"\nseats = 2\n'


def test_the_smallest_file_binds_to_loopback_and_keeps_its_data_beside_it(tmp_path):
    (tmp_path / "station.toml").write_text(MOBILE)
    config = load_station(tmp_path / "station.toml")
    assert (config.server.host, config.data_folder) == ("127.0.0.1", tmp_path / "data")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('setup = "tv"', "`seats` is missing"),
        ('setup = "tv"\nseats = 4', "line 2: `seats` cannot be 4. At most 3 viewers"),
        (
            MOBILE + "[phones]\nplayr = 1",
            "line 4: unknown key `phones.playr`. Did you mean `player`",
        ),
        (MOBILE + "[phones]\nadb = false", "set up over ADB"),
        (MOBILE + "[player]\nscaling = 'fit'", 'This table is for setup = "tv"'),
        (MOBILE + "server = 5", "`server` is a table"),
        (MOBILE + "[server]\nport = 70000", "line 4: `server.port` cannot be 70000"),
        (TV + "[display]\ndriver = 'nec'", "Give the serial port"),
        (TV + "[display]\ndriver = 'nec'\nport = 'x'\nid = 0", "line 6: `display.id` cannot be 0"),
        (TV + "[meter]\ndriver = 'dt8852'\nport = 'x'", "It must measure lux"),
        (
            TV + "[meter]\ndriver = 't10a'\nport = 'x'\n[meter.options]\nhead = [1]",
            "line 7: unknown key `meter.options.head`. Did you mean `heads`?",
        ),
        (
            TV + "[meter]\ndriver = 'line'\nport = 'x'\n[meter.options]\npattern = '('",
            "line 7: `meter.options.pattern` cannot be '('",
        ),
        (TV + "[display]\ndriver = 'acme'\nport = 'x'", "It must be one of: lg"),
        (
            TV + "[display]\ndriver = 'lg'\nport = 'x'\n[display.settings]\nbacklite = 5",
            "line 7: unknown key `display.settings.backlite`. Did you mean `backlight`?",
        ),
    ],
)
def test_a_wrong_key_or_value_is_explained(tmp_path, text, words):
    (tmp_path / "station.toml").write_text(text)
    with pytest.raises(SeveralErrors) as raised:
        load_station(tmp_path / "station.toml")
    (error,) = raised.value.errors
    assert words in str(error)
