"""Writing the files that a folder lacks, and saying what is left to do."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from station.config import PhonesConfig
from station.errors import InputError, SeveralErrors, StorageError
from station.fileio.names import is_picture, is_raw_video
from station.fileio.toml_file import TomlFile
from station.rules.standards import subjects_planned
from station.stimuli.loading import Progress
from station.stimuli.metrics.listing import footage_in
from station.text import some
from station.workflows.check.checking import check_files
from station.workflows.init import file_texts
from station.workflows.init.clips import (
    are_sources,
    common_folder,
    find_clips,
    made_list,
    may_be_sources,
    names_suffice,
)
from station.workflows.init.guessing import UNKNOWN, guess_design
from station.workflows.init.hardware import find_hardware, likely_use

_TABLE = "stimuli.csv"
_RECIPE = "recipe.toml"
_MADE_TABLE = "made/stimuli.csv"
_MAKE = f"`station make {_RECIPE} --out {Path(_MADE_TABLE).parent}`"


@dataclass
class Initialiser:
    """Writes a test's files, never over existing ones, and collects what is left to do."""

    station: Path
    experiment: Path
    say: Callable[[str], object]
    to_do: list[str] = field(default_factory=list)
    """What keeps the test from running."""
    advice: list[str] = field(default_factory=list)
    _setup: str = field(default="mobile", init=False)

    @property
    def _folder(self) -> Path:
        return self.experiment.parent

    def write_station(self, setup: str, phones: PhonesConfig) -> None:
        """Look for the hardware, and write the station file."""
        self._setup = setup
        if self._keep_existing(self.station):
            return
        if setup == "monitor":
            found = find_hardware(phones.model_copy(update={"adb": False}))
        else:
            found = find_hardware(phones)
            self.say(f"Phones: {len(found.phones) or 'none'}")
        for serial, model in found.phones.items():
            self.say(f"  {serial}: {model}")
        self.say(f"Serial ports: {len(found.ports) or 'none'}")
        for port in found.ports:
            self.say(f"  {port.path}\n    {port.description}. {likely_use(port)}")
        self._create(self.station, file_texts.station_file(setup, phones, found))
        self.to_do += found.problems
        if not found.phones and setup != "monitor":
            plug_in = "Switch USB debugging on in each phone, and plug it in (docs/phones.md)"
            join = f"give this computer's network address under [server] in {self.station}"
            if setup == "mobile":
                self.to_do.append(f"{plug_in}. Then set `seats` in {self.station} to their number.")
            elif phones.adb:
                self.to_do.append(f"{plug_in}; or for phones that scan a QR code, {join}.")
            else:
                self.to_do.append(f"For the phones that scan a QR code, {join}.")
        if found.ports:
            self.advice.append(
                "No instrument is in use yet. Choose your instruments at the end of "
                f"{self.station}."
            )
        if barred := [port.path for port in found.ports if not port.permitted]:
            self.advice.append(f"To use {some(barred)}, join the group dialout and log in again.")

    def write_experiment(self, standard: str, method: str, clips_in: Path) -> bool:
        """Write the experiment file, and stimuli.csv if needed. Returns whether there are clips."""
        table = self._folder / _TABLE
        kept = self._keep_existing(self.experiment)
        if kept and (os.path.lexists(table) or not self._names(_TABLE)):
            return True
        if not kept and not os.path.lexists(table) and (made := made_list(clips_in.absolute())):
            self.say(f"Clips: those that `station make` listed in {self._as_written(made)}")
            self._write_experiment(standard, method, self._as_written(made), raw=False)
            return True
        clips = find_clips(clips_in.absolute())
        unlisted = clips and not os.path.lexists(table)
        if unlisted and not kept and are_sources(clips):
            self.say(f"Sources: {len(clips)}, and no clips yet")
            self._write_experiment(
                standard, method, _MADE_TABLE, raw=False, stills=is_picture(clips[0])
            )
            self.to_do.append(f"Choose the conditions in {self._offer_recipe(clips, method)}.")
            return False
        self.say(f"Clips: {len(clips) or 'none'}")
        stimuli = _TABLE
        if not self._keep_existing(table) and clips:
            if not kept and names_suffice(clips):
                stimuli = self._as_written(common_folder(clips))
            else:
                self._write_table(table, clips)
        if not kept:
            self._write_experiment(standard, method, stimuli, raw=any(map(is_raw_video, clips)))
        if unlisted and may_be_sources(clips):
            self.advice.append(
                f"If these files are sources, and not yet clips to rate, choose the conditions in "
                f'{self._offer_recipe(clips, method)}. Then set `stimuli = "{_MADE_TABLE}"` in '
                f"{self.experiment}."
            )
        if clips or table.exists():
            return True
        self.to_do.append(
            f"Copy the clips into {clips_in.resolve()}, or name their folder with --clips, and run "
            f"`station init` again. It then lists them in {table}."
        )
        return False

    def check(self, progress: Progress) -> bool:
        """Check the files as `station check` does, and return whether they pass."""
        try:
            checked = check_files(self.experiment, self.station, progress)
        except (InputError, SeveralErrors) as error:
            self.to_do += map(str, error.errors if isinstance(error, SeveralErrors) else [error])
            return False
        self.to_do += filter(None, [checked.refusal])
        for each in checked.rulings:
            if each.verdict == "not met":
                (self.to_do if each.blocks else self.advice).append(f"{each} {each.way_out}")
        turns = checked.experiment.design.selections
        if turns > 1 and not checked.experiment.file.subjects:
            self.advice.append(
                f"The test needs {subjects_planned(checked.experiment)} subjects, because each "
                f"sees only one of a source's {turns} clips. With one clip of each source, it "
                "needs fewer."
            )
        return checked.passed

    def next_commands(self) -> str:
        """The commands to run next in the test's folder, as part of a sentence."""
        checks = "`station check` and `station doctor`"
        to_make = self._names(_MADE_TABLE) and not (self._folder / _MADE_TABLE).exists()
        return f"{_MAKE}, then {checks}" if to_make else checks

    def _write_experiment(
        self, standard: str, method: str, stimuli: str, *, raw: bool, stills: bool = False
    ) -> None:
        text = file_texts.experiment_file(
            self._folder, standard, method, stimuli, raw=raw, stills=stills
        )
        self._create(self.experiment, text)

    def _offer_recipe(self, sources: list[Path], method: str) -> str:
        """Write a recipe for the sources. Returns the end of a sentence on how to use it."""
        recipe, shared = self._folder / _RECIPE, common_folder(sources)
        if not self._keep_existing(recipe):
            guesses = guess_design([each.relative_to(shared) for each in sources])
            pairs = zip(sources, guesses, strict=True)
            training = [path.stem for path, guess in pairs if guess.role == "training"]
            written: str | list[str] = [self._as_written(each) for each in sources]
            if shared != self._folder.absolute() and footage_in(shared) == sources:
                written = self._as_written(shared)
            raw = any(map(is_raw_video, sources))
            text = file_texts.recipe_file(
                written, training, self._setup, method, raw=raw, stills=is_picture(sources[0])
            )
            self._create(recipe, text)
        return f"{recipe}, and run {_MAKE}"

    def _write_table(self, table: Path, clips: list[Path]) -> None:
        if odd := [clip for clip in clips if not str(clip).isprintable()]:
            names = some(ascii(clip.name) for clip in odd)
            self.to_do.append(
                f"Rename {names}, and add to {table}: such a name cannot be written in a table."
            )
            clips = [clip for clip in clips if clip not in odd]
        shared = common_folder(clips) if clips else self._folder
        guesses = guess_design([clip.relative_to(shared) for clip in clips])
        rows = dict(zip(map(self._as_written, clips), guesses, strict=True))
        self._create(table, file_texts.stimulus_table(rows))
        tested = {file: guess for file, guess in rows.items() if guess.role != "training"}
        if unknown := [file for file, guess in tested.items() if guess.hrc == UNKNOWN]:
            self.to_do.append(
                f"In {table}, fill in `src` (the scene) and `hrc` (what was done to it) for "
                f"{some(unknown)}. Their names do not show this."
            )
        elif tested:
            self.advice.append(
                f"Check {table}, because it is guessed from the file names. The sources (src) are "
                f"{some(each.src for each in tested.values())}. The conditions (hrc) are "
                f"{some(each.hrc for each in tested.values())}."
            )

    def _names(self, table: str) -> bool:
        try:
            return TomlFile(self.experiment).values.get("stimuli") == table
        except InputError:
            return False  # The check says what is wrong.

    def _as_written(self, path: Path) -> str:
        """A path as the files give it: relative if within the folder, which can then be moved."""
        folder = self._folder.absolute()
        inside = path.is_relative_to(folder) and ".." not in path.parts[len(folder.parts) :]
        written = str(path.relative_to(folder) if inside else path.resolve())
        # A spreadsheet would take such a name for a formula.
        return f"./{written}" if written[0] in "=+-@" else written

    def _keep_existing(self, path: Path) -> bool:
        """Whether the file exists. If it does, the user is told that it is kept."""
        if there := os.path.lexists(path):
            self.say(f"Kept {path} as it is. To write a new one, remove it first.")
        return there

    def _create(self, path: Path, text: str) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8", errors="replace") as file:
                try:
                    file.write(text)
                    file.flush()
                except OSError:
                    path.unlink()  # Or the next run would keep the partial file.
                    raise
        except OSError as error:
            remedy = "Give a folder that you may write to, with free space."
            raise StorageError(f"Cannot write {path}: {error.strerror}", remedy) from error
        self.say(f"Wrote {path}")
