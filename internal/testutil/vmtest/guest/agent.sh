# Runs the commands that package vmtest sends down a serial line, one at a time.
#
#   it says    ready
#   it reads   NUMBER COMMAND
#   it says    done NUMBER STATUS STDOUT STDERR
#
# COMMAND and the outputs are in base64. It ends when it reads "quit".

stty raw -echo clocal
# In memory, so that a full or read-only disk does not silence it.
outputs=$(mktemp -d -p "${XDG_RUNTIME_DIR:-/run}")
printf '\nready\n'
while read -r number command && [[ $number != quit ]]; do
  (eval "$(base64 -d <<<"$command")") </dev/null >"$outputs/$number.out" 2>"$outputs/$number.err"
  status=$?
  printf '\ndone %s %s ' "$number" "$status"
  [[ ! -s $outputs/$number.out ]] || base64 -w0 "$outputs/$number.out"
  printf ' '
  [[ ! -s $outputs/$number.err ]] || base64 -w0 "$outputs/$number.err"
  printf '\n'
done
