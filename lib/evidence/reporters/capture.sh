# Stands for `go` or `cargo` on PATH. Above it are set: $tool, $real, $own (phasekit's Node) and $folder.

# A version manager's program may look on PATH in its turn.
case $PATH in *"$folder/bin:"*) PATH=${PATH%%"$folder/bin:"*}${PATH#*"$folder/bin:"} ;; esac

case "$1 $2 $3 " in
  "test "* | [+-]*" test "*) ;;
  *) exec "$real" "$@" ;;
esac
case " $* " in *" -c "* | *" --no-run "* | *" -list"* | *" --list "*) exec "$real" "$@" ;; esac
[ "$PHASEKIT_REPORTING" = "$folder" ] || exec "$real" "$@"
exec "$own" "$folder/capture.cjs" "$tool" "$real" "$@"
