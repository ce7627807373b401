# Stands for `node` on PATH. Above it are set: $real, $own (phasekit's Node), $folder and $reporter.

# A version manager's `node` may look on PATH in its turn, and come back here.
[ "$PHASEKIT_SHIM" = $$ ] && exec "$own" "$@"
export PHASEKIT_SHIM=$$
[ "$PHASEKIT_REPORTING" = "$folder" ] || exec "$real" "$@"

# Scripts often set NODE_OPTIONS anew.
case $NODE_OPTIONS in
  *"$folder/preload.cjs"*) ;;
  *) export NODE_OPTIONS="$NODE_OPTIONS --require \"$folder/preload.cjs\"" ;;
esac

testing=
for arg; do [ "$arg" = --test ] && testing=yes; done
[ -n "$testing" ] || exec "$real" "$@"

for arg; do
  shift
  [ "$arg" = --watch ] || set -- "$@" "$arg"
done
# With more than one reporter, each needs a destination.
case "$NODE_OPTIONS $*" in
  *--test-reporter-destination*) ;;
  *--test-reporter*) set -- --test-reporter-destination=stdout "$@" ;;
  *) set -- --test-reporter=tap --test-reporter-destination=stdout "$@" ;;
esac
exec "$real" --test-reporter="$reporter" --test-reporter-destination=stdout "$@"
