/* Holds runs of the real code to rules.pml. The Go test here writes them to trace.pml, and spin simulates them. */

#include "rules.pml"

mtype = { Start, Child, Pass, Vote, VoteFinal, Overtime, Hear, Enter, Lock, Finalize, Crash, Final, EndRound, Stop }
chan entries = [16] of { mtype, byte, byte, byte }

active proctype code() {
#include "trace.pml"
	entries!Stop, 0, 0, 0
}

bit wasCertified[BLOCKS];

#define need(guard) if :: guard :: else -> printf("refused: entry %d\n", entry); assert(false) fi

active proctype model() {
	mtype event;
	byte h, b, x; /* A host, a block, and a step or an overtime round. */
	int entry;
	do
	:: entries?event, h, b, x ->
		if
		:: event == Start -> startOvertime(); endRound(); genesis(); wasCertified[0] = true
		:: event == Child -> /* Here h is the parent, and x is the table. */
			need(wasCertified[h]);
			extend(b, h);
			block[b].table = x
		:: event == Pass -> need(mayVote(h, b, x)); nextOf(h, b) = x + 1 /* A vote that can certify nothing. */
		:: event == Vote -> need(mayVote(h, b, x)); vote(h, b, x)
		:: event == VoteFinal -> need(mayVoteFinal(h, b)); voteFinal(h, b)
		:: event == Overtime -> startOvertime()
		:: event == Hear ->
			need(isLocked(b, x));
			if
			:: mayHear(h, b, x) -> hear(h, x)
			:: else
			fi
		:: event == Enter -> need(mayEnter(h, x)); enter(h, x)
		:: event == Lock -> need(mayLock(h, b, x)); lock(h, b, x)
		:: event == Finalize -> need(mayFinalize(h, b, x)); finalize(h, b, x)
		:: event == Crash -> crash(h)
		:: event == Final -> need(block[b].final)
		:: event == EndRound ->
			for (b : 0 .. BLOCKS - 1) {
				wasCertified[b] = block[b].certified
			}
			endRound()
		:: event == Stop -> break
		fi;
		entry++
	od;
	printf("accepted: %d entries\n", entry)
}
