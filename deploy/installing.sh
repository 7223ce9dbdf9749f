# shellcheck shell=bash
# The steps of deploy/install. Each version is built beside the one in use, and a link picks one.

clone=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck source=deploy/setup.sh
source "$clone/deploy/setup.sh"

USAGE="Usage: sudo deploy/install [--tv] [--root FOLDER]

Installs this clone as the service vq-station, or upgrades to it.

  --tv           Also start an X display for the TV at boot, in place of any desktop.
  --root FOLDER  A trial: put everything under FOLDER, and leave this machine as it is."

# Where each of a release's files goes. /etc/systemd and /etc/udev are left to the lab.
declare -A PLACES=(
  [vq-station.service]=usr/local/lib/systemd/system
  [vq-station-tv.service]=usr/local/lib/systemd/system
  [70-vq-station.rules]=usr/local/lib/udev/rules.d
  [20-vq-station-pi.conf]=usr/share/X11/xorg.conf.d
)

root='' tv='' old='' new='' was='' stage='' backup=''

refuse() {
  say "Error: $*"
  exit 2
}

read_options() {
  while (($#)); do
    case $1 in
      --tv) tv=yes ;;
      --root)
        [[ -d ${2-} ]] || refuse "--root needs a folder that exists."
        root=$(realpath "$2")
        [[ $root != / ]] || refuse "--root / is this machine. Leave --root out to install on it."
        shift
        ;;
      -h | --help) echo "$USAGE" && exit ;;
      *) refuse "There is no option $1. See deploy/install --help." ;;
    esac
    shift
  done
  opt=$root/opt/vq-station lab=$root/var/lib/vq-station
}

prepare_machine() {
  ((EUID == 0)) || refuse "Only root can install a service. Run: sudo deploy/install"
  [[ -d /run/systemd/system ]] ||
    refuse "This machine does not run systemd. Use deploy/run serve, or try it out with --root."
  (($(getconf LONG_BIT) == 64)) ||
    refuse "This system is 32-bit. On a Raspberry Pi, install the 64-bit Raspberry Pi OS."
  # A Python in somebody's home folder would be out of the service's reach.
  PATH=/usr/sbin:/usr/bin:/sbin:/bin:/usr/local/bin
  need_packages "${STATION_PACKAGES[@]}" udev ${tv:+"${TV_PACKAGES[@]}"}
}

# The running system's manager. A trial has none, so nothing is active there.
manager() {
  if [[ -z $root ]]; then systemctl "$@"; fi
}

# station_of RELEASE ARGS: as the service would run it.
station_of() (
  cd "$lab" || exit
  if [[ $root ]]; then exec "$1/bin/station" "${@:2}"; fi
  exec runuser -u vq-station -- "$1/bin/station" "${@:2}"
)

make_lab() {
  mkdir -p "$root/etc/default"
  systemd-sysusers --root="${root:-/}" - <"$clone/deploy/vq-station.sysusers"
  if [[ ! -e $lab ]]; then
    mkdir -p "$lab"
    chmod 750 "$lab"
    [[ $root ]] || chown vq-station: "$lab"
  fi
  [[ -e $root/etc/default/vq-station ]] ||
    install -m 644 "$clone/deploy/vq-station.default" "$root/etc/default/vq-station"
}

install_package() {
  make_venv "$new"
  "$new/bin/python" -m pip install --quiet --disable-pip-version-check \
    --constraint "$clone/deploy/requirements.txt" "$clone" >&2 ||
    fail "The Python packages could not be installed. Check the network and the free disk space."
  (cd / && "$new/bin/python" -c 'import station.daemon.assembly') ||
    fail "The new version's daemon does not load."
}

build_release() {
  stage=building
  new=$(mktemp -d "$opt/releases/$(date -u +%Y%m%dT%H%M%SZ)-XXXX")
  chmod 755 "$new"
  say "Installing into $new"
  install_package
  cp -r "$clone/deploy" "$new/"
  chmod -R u=rwX,go=rX "$new/deploy"
  station_of "$new" --help >/dev/null || fail "The new version does not run."
}

# Each file appears whole or not at all, and the link moves last. `|| return` is for the way back,
# where no failure ends the script.
switch_to() {
  local file
  for file in "${!PLACES[@]}"; do
    [[ -f $1/deploy/$file ]] || continue
    install -D -m 644 "$1/deploy/$file" "$root/${PLACES[$file]}/.$file" || return
    mv -T "$root/${PLACES[$file]}/"{.,}"$file" || return
  done
  ln -sfn "releases/${1##*/}" "$opt/next" || return
  [[ $root ]] || sync --file-system "$opt" || return
  mv -T "$opt/next" "$opt/current" || return
  manager daemon-reload
}

# The new version may migrate the store and then fail, and the old one refuses a newer store.
stop_and_back_up() {
  stage=stopped
  say "Stopping the daemon, and backing its store up"
  manager stop vq-station.service
  backup=$lab/before-upgrade-${new##*/}.sqlite
  station_of "$old" backup "$backup" >&2 ||
    fail "The store could not be backed up. Fix that, or stop the service and upgrade without."
}

go_back() {
  if [[ $stage == switched ]]; then
    [[ $was != active ]] || manager stop vq-station.service
    switch_to "$old" || return
    if [[ $backup ]] && ! station_of "$old" verify &>/dev/null; then
      station_of "$old" restore "$backup" >&2 || return
    fi
  fi
  if [[ $stage != building && $was == active ]]; then
    manager start vq-station.service || return
  fi
}

# Runs at every exit: after an error, Ctrl-C or a lost SSH connection too.
clean_up() {
  set +e
  trap '' INT TERM HUP PIPE
  [[ $stage ]] || return
  if [[ $old ]] && ! go_back; then
    say "The old version could not be brought back either. See: journalctl -u vq-station"
    [[ ! -f $backup ]] || say "The store as it was before the upgrade: $backup"
    return
  fi
  [[ $old ]] || rm -f "$opt/current"
  rm -rf "$new" "$backup"
  if [[ $old ]]; then say "The upgrade failed. The old version stays in use."; fi
}

enable_at_boot() {
  mkdir -p "$root/usr/local/bin"
  ln -sfn ../../../opt/vq-station/current/bin/station "$root/usr/local/bin/station"
  # An upgrade leaves a service that the lab has disabled as it is.
  [[ $old ]] || systemctl --root="${root:-/}" --quiet enable vq-station.service
  [[ -z $tv ]] || systemctl --root="${root:-/}" --quiet enable vq-station-tv.service
  [[ $root ]] || { udevadm control --reload && udevadm trigger -s usb -s tty -s i2c-dev; } ||
    say "Warning: udev did not take the rules. They apply from the next boot."
}

# The one before stays, since a technician's screen may still be running from it.
remove_earlier_releases() {
  local release
  for release in "$opt"/releases/*; do
    [[ $release == "$new" || $release == "$old" ]] || rm -rf "$release"
  done
}

install_station() {
  read_options "$@"
  [[ $root ]] || prepare_machine
  # shellcheck disable=SC2317  # make_venv calls it, and a trial installs no system package.
  [[ -z $root ]] || need_packages() { fail "First install: $*"; }
  umask 022
  mkdir -p "$opt/releases"
  exec 9>"$opt/lock"
  flock --nonblock 9 || fail "Another installation is under way. Wait for it to end."
  [[ ! -d $opt/current ]] || old=$opt/releases/$(basename "$(readlink "$opt/current")")
  trap clean_up EXIT
  trap 'exit 1' INT TERM HUP PIPE

  make_lab
  build_release
  [[ -z $old ]] || was=$(manager is-active vq-station.service || true)
  [[ $was != active ]] || stop_and_back_up
  stage=switched
  switch_to "$new" || fail "The new version's files could not be put in place."
  enable_at_boot
  if [[ $was == active ]]; then
    say "Starting the new version. It may have to decode the clips again."
    manager start vq-station.service ||
      fail "The new version did not become ready. See: journalctl -u vq-station"
  elif [[ $was == activating ]]; then
    manager restart --no-block vq-station.service
  fi
  stage=''
  rm -f "$backup"
  remove_earlier_releases

  if [[ $old ]]; then echo "Upgraded to $new"; else echo "Installed $new"; fi
  [[ -e $lab/station.toml ]] ||
    say "Next: put station.toml and experiment.toml in $lab, then: sudo systemctl start vq-station"
  [[ -z $tv ]] || say "The TV's display starts at boot, or now: sudo systemctl start vq-station-tv"
}
