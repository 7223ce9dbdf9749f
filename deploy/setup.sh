# shellcheck shell=bash
# Installs what is missing. It reports on stderr, as stdout belongs to the command that follows.

# shellcheck disable=SC2034  # The lists are for the scripts that source this one.
{
  STATION_PACKAGES=(
    libvlc5 libvlc-bin vlc-plugin-base vlc-plugin-video-output libasound2-plugins libxcb1 xvfb
    openssl util-linux
  )
  # adbutils brings an adb of its own for x86-64 alone.
  [[ $(uname -m) == x86_64 ]] || STATION_PACKAGES+=(adb)
  TEST_PACKAGES=(
    chromium fonts-dejavu-core fonts-wqy-microhei openbox postgresql procps pulseaudio pulseaudio-utils systemd
    libgl1-mesa-dri xauth xinit
  )
  # xcffib loads this small library when it is imported.
  QUICK_TEST_PACKAGES=(libxcb1)
  TV_PACKAGES=(
    alsa-utils dbus kbd libgl1-mesa-dri libpam-systemd x11-xserver-utils xauth xinit
    fontconfig fonts-dejavu-core fonts-wqy-microhei va-driver-all xserver-xorg-core
  )
}

say() { printf '%s\n' "$*" >&2; }

fail() {
  say "Error: $*"
  exit 1
}

installed() {
  case $1 in
    # These often come from elsewhere: a snap, or a version manager.
    chromium) command -v chromium chromium-browser >/dev/null ;;
    npm) command -v npx >/dev/null ;;
    *) dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed ;;
  esac
}

need_packages() {
  local missing=() package as_root=()
  if ! command -v dpkg-query >/dev/null; then
    say "This is not Debian or Ubuntu. If something is missing, install the equivalents of: $*"
    return
  fi
  for package; do installed "$package" || missing+=("$package"); done
  ((${#missing[@]})) || return 0
  local by_hand="As root, run: apt-get install ${missing[*]}"
  say "Installing system packages: ${missing[*]}"
  if ((EUID != 0)); then
    command -v sudo >/dev/null || fail "This user is not root, and there is no sudo. $by_hand"
    as_root=(sudo)
  fi
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  # One broken source fails the update, and the install may succeed all the same.
  "${apt[@]}" update >&2 || true
  # --no-remove: PulseAudio must not push a desktop's PipeWire out.
  "${apt[@]}" install --no-install-recommends --no-remove "${missing[@]}" >/dev/null ||
    fail "The packages could not be installed. $by_hand"
}

# The system's comes first: a version manager's is often slower, and out of a service's reach.
find_python() {
  local python
  for python in /usr/bin/python3 python3 python3.13 python3.12 python3.11; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$python"
      return
    fi
  done
  return 1
}

make_venv() {
  local python
  find_python >/dev/null || need_packages python3
  python=$(find_python) ||
    fail "Python 3.11 or later is needed. Use Debian 12, Ubuntu 24.04 or a later release."
  "$python" -c 'import ensurepip' 2>/dev/null || need_packages "${python##*/}-venv"
  "$python" -m venv --clear "$1" >&2
}

# need_venv PROJECT EXTRAS. The stamp covers the path too, since a .venv breaks when it is moved.
need_venv() (
  local project=$1 extras=$2 venv=$1/.venv stamp
  stamp=$(cat <(echo "$project") "$project/pyproject.toml" "$project/deploy/requirements.txt" | sha256sum)
  exec 9<"$project/deploy/requirements.txt"
  flock 9
  if [[ -x $venv/bin/python ]] && grep -qsxF -e "$stamp$extras" -e "${stamp}[dev]" "$venv/stamp"; then
    return
  fi
  say "Installing the pinned Python packages into $venv. This takes a minute or two."
  "$venv/bin/pip" --version 2>/dev/null | grep -qF "$venv/" || make_venv "$venv"
  "$venv/bin/pip" install --quiet --disable-pip-version-check \
    --constraint "$project/deploy/requirements.txt" --editable "$project$extras" >&2 ||
    fail "The Python packages could not be installed. Check the network, and run this again."
  echo "$stamp$extras" >"$venv/stamp"
)
