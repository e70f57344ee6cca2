# shellcheck shell=bash
# What the scripts that search a model share. They set model to its file, and optimize to a flag for gcc.

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

# work_on copies the models of a folder to a temporary one, and goes there.
work_on() {
	local tool
	for tool in spin gcc; do
		command -v "$tool" >/dev/null || die "$tool is missing; on Debian or Ubuntu: apt-get install $tool"
	done
	work=$(mktemp -d)
	trap 'rm -rf "$work"' EXIT
	cp "$1"/*.pml "$work"
	cd "$work" || exit
}

# search takes flags for gcc and the model's settings, and leaves its report in the file out.
search() {
	local flags=$1
	shift
	rm -f pan pan.? ./*.trail
	spin "${@/#/-D}" -a "${model:?}" >out 2>&1 || die "spin failed: $(cat out)"
	# shellcheck disable=SC2086
	gcc -w -DSAFETY -DNOREDUCE -DMEMLIM=4096 $flags -o pan pan.c
	# -E: a run that has used up its steps just ends.
	./pan -E -n -m1000000 -w22 >out 2>&1 || die "the search failed: $(cat out)"
}

# A search that ran out of memory or depth reports no errors either, and a bad index in the model counts as an assertion.
verdict() {
	if grep -q 'assertion violated' out && ! grep -q 'invalid array index' out; then
		echo found
	elif grep -q 'errors: 0$' out && ! grep -Eqi 'not completed|too small|out of memory|MEMLIM' out; then
		echo none
	else
		echo incomplete
	fi
}

failures=0

# expect takes the verdict that is due, a title and the model's settings.
expect() {
	local want=$1 title=$2 start=$SECONDS got
	shift 2
	search "${optimize:?}" REDUCE "$@"
	got=$(verdict)
	printf '%-64s %-10s %9s states %4d s\n' "$title" "$got" "$(awk '/states, stored/ { print $1 }' out)" $((SECONDS - start))
	if [[ $got != "$want" ]]; then
		echo "FAILED: expected $want with $*" >&2
		cat out >&2
		failures=$((failures + 1))
	fi
}

conclude() {
	((failures == 0)) || die "$failures searches failed"
	echo "== all passed in $SECONDS s"
}

# shortest takes the model's settings, and prints all that spin says of a shortest run to its goal.
shortest() {
	set -- hidden= "$@" # A breadth-first search allows no hidden variables.
	search "-O1 -DBFS" "$@"
	case $(verdict) in
	none) die "there is no such run" ;;
	incomplete) die "the search ran out of memory or depth; try a smaller one" ;;
	esac
	spin "${@/#/-D}" -t -T "$model"
}
