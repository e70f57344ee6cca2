/* Every run that rules.pml allows, of any number of rounds, with two blocks a round. It looks for a state that meets GOAL. */

#include "rules.pml"

#if BLOCKS != 2 || LAST > 8 || OVERTIMES > 4
#error "the choices below are written out for 2 blocks, 8 steps and 4 overtime rounds"
#endif

#define either(holds) (holds(0) || holds(1))

/* Two committed blocks of which neither follows from the other, however many rounds lie between them. */
#define finalAstray(b) (block[b].final && block[b].on.lost)
#define conflict (block[0].final && block[1].final || either(finalAstray))

/* Not even a certificate may contradict a final block of an earlier round. */
#define certifiedInVain(b) (block[b].certified && block[b].on.lost)
#define unsafe (conflict || either(certifiedInVain))

/* States that must be reachable, or the search would prove little. */
#define overturns(b) \
	(block[b].votes[FINALIZE(2)] == QUORUM && isLocked(1 - b, 1) && block[b].on.depth == K)
#define finalInOvertime either(overturns)
#define follows(b) (block[b].final && block[b].on.gated)
#define finalAfterGate either(follows)

#ifndef GOAL
#define GOAL unsafe
#endif

/*
 * Any block may move the keys, which shows K rounds later. So a round's tables are chosen as it
 * starts, and differ only if its two blocks have different ancestors K rounds back.
 */
byte apart; /* For how many rounds back their ancestors differ; at most K. */

#include "reduce.pml"

#define me (_pid - 1)
#define inStep(b, s) :: d_step { s <= LAST && mayVote(me, b, s) -> \
	printf("host %d votes for block %d in step %d\n", me, b, s); vote(me, b, s) }
#define inFinalStep(b) :: d_step { mayVoteFinal(me, b) -> printf("host %d votes block %d final\n", me, b); voteFinal(me, b) }
#define locks(b, n) mayLock(me, b, n) -> printf("host %d votes to lock block %d in overtime %d\n", me, b, n); lock(me, b, n)
#define finalizes(b, n) mayFinalize(me, b, n) -> printf("host %d votes block %d final in overtime %d\n", me, b, n); finalize(me, b, n)

#ifdef ANY_NEWS
/* A host hears of a lock, or moves on in overtime, at any moment. */
#define inOvertimeRound(b, n) \
	:: d_step { n <= OVERTIMES && seated(me, b) && mayHear(me, b, n) -> printf("host %d hears of lock %d\n", me, n); hear(me, n) } \
	:: d_step { n <= OVERTIMES && mayCast(me, b, FINALIZE(n)) && mayEnter(me, n) -> printf("host %d enters overtime %d\n", me, n); enter(me, n) } \
	:: d_step { n <= OVERTIMES && locks(b, n) } \
	:: d_step { n <= OVERTIMES && finalizes(b, n) }
#else
/* It does so only just before a vote that needs it. That loses no vote, since earlier news could only raise its floor. */
#define briefly(n, voting) enter(me, n); if :: voting :: else fi; host[me].overtime = 0; host[me].floor = 0
#define inOvertimeRound(b, n) \
	:: d_step { n <= OVERTIMES && mayCast(me, b, LOCK(n)) && mayEnter(me, n) -> briefly(n, locks(b, n)) } \
	:: d_step { n <= OVERTIMES && mayCast(me, b, FINALIZE(n)) && mayHear(me, b, n) -> hear(me, n); briefly(n, finalizes(b, n)) }
#endif

#define forBlock(b) \
	inStep(b, 4) inStep(b, 5) inStep(b, 6) inStep(b, 7) inStep(b, 8) inFinalStep(b) \
	inOvertimeRound(b, 1) inOvertimeRound(b, 2) inOvertimeRound(b, 3) inOvertimeRound(b, 4)

proctype honest() {
	do
	:: atomic {
		if
		forBlock(0)
		forBlock(1)
		:: d_step { host[me].overtime > 0 || host[me].known > host[me].saved -> printf("host %d crashes\n", me); crash(me) }
		fi;
		d_step { assert(!(GOAL)); reduceHost(me) }
	}
	od
}

#define children(p, q) :: d_step { block[p].certified && block[q].certified -> \
	printf("next round: blocks 0 and 1 follow blocks %d and %d\n", p, q); \
	endRound(); extend(0, p); extend(1, q); apart = (p == q -> 0 : (apart < K -> apart + 1 : K)) }
#define tables(t, u) :: d_step { t == u || apart == K -> \
	printf("hosts from %d have the keys for block 0, and from %d for block 1\n", VOTERS * t, VOTERS * u); \
	block[0].table = t; block[1].table = u }
#define isCertified(b) block[b].certified

init {
	atomic {
		d_step { genesis() }
		run honest(); run honest(); run honest(); run honest(); run honest(); run honest()
	}
	do
	:: atomic {
		if
		:: d_step { !inOvertime && atGate -> printf("overtime\n"); startOvertime() }
		:: either(isCertified) ->
			if
			children(0, 0) children(0, 1) children(1, 1)
			fi;
#ifndef FIXED_KEYS
			if
			tables(0, 0) tables(0, 1) tables(1, 0) tables(1, 1)
			fi;
#endif
		fi;
		d_step { reduceStage() }
	}
	od
}
