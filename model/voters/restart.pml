/*
 * One restart, and all that the old chain may do before and after it. It looks for a state that meets GOAL.
 *
 * The restart follows a block of round HEAD. The old chain certifies a block in one step and makes it final in
 * another, each by any quorum of keys that may vote. Voter M is malicious and has voted for everything.
 *
 * A host may act on any certificate, never hear of it, or lose it with its store. So hosts have no state
 * but their keys and their journal's lock, and that covers every partition.
 */

#include "sets.pml"

#ifndef ROTATING
#define ROTATING 1 /* The set of voters who may rotate their key. */
#endif
#ifndef MISHAPS
#define MISHAPS 1 /* How many keys are restored or lost. */
#endif

#ifndef GATES
#define GATES 1 /* Whether the head may be a gate. */
#endif
#ifndef LAST
#define LAST 3 /* The old chain's last round; at most 4. */
#endif

#define HONEST 3
#define M 3
#define HEAD 1
#define RESTART 2
#define NEVER 5

/* Blocks are named by their round. If the head is a gate, it may have a rival, and overtime makes one of them final. */
#define RIVAL 0
#define roundOf(b) ((b) == RIVAL -> HEAD : (b))
bit gate;
byte certified, final;

/*
 * The look-back fixes the tables before the run. From round shift on, voter 2 holds most of voter 0's
 * stake, or no longer does. From round rotates[v] on, the table has v's second key.
 */
byte shift = NEVER;
bit startsUneven;
byte rotates[HONEST] = NEVER;
#define uneven(r) (startsUneven != ((r) >= shift))
#define share(r, set) (25 * (has(set, 0) + has(set, 1) + has(set, 2) + has(set, M)) + 20 * uneven(r) * (has(set, 2) - has(set, 0)))
#define keyIn(v, r) key[2 * (v) + ((r) >= rotates[v])]

#define LOST 2
typedef Key {
	unsigned host : 2; /* Which of its voter's two hosts has it, or LOST. */
	bit beyond;        /* Its votes show that a block after the head's round is certified. */
	bit overtime;      /* It has voted in overtime, for the rival. */
	bit locked;        /* Its host's journal says so too, which keeps the host on the rival. */
	bit pledged;
	bit held;
	bit doubted;       /* It is a copy, and may not know what its original signed. */
	byte stale         /* The blocks that were there when it was restored or resumed. */
}
Key key[2 * HONEST];
byte mishaps;

byte remember; /* The signers who do. */

/* The restarted ledger. A conflict does not depend on it, so only a search with AFTER goes there. */
bit restarted;
byte signers, voting, present;

hidden byte i, k, r, ok, knows;

/* Overtime may still choose the head's rival, with the table of the head's round. */
#ifdef NO_GATE_TABLE
#define FIRST_TABLE RESTART
#else
#define FIRST_TABLE (gate && !has(final, HEAD) -> HEAD : RESTART)
#endif

#ifdef NO_CONSENT
#define counted (remember | one(M))
#else
#define counted remember
#endif
#define bars(r) (share(r, counted) > 100 - QUORUM)
#if defined(ANY_SHARE)
#define enough has(certified, HEAD)
#elif defined(NO_NEXT_TABLE)
#define enough (bars(FIRST_TABLE) && bars(RESTART))
#else
#define enough (bars(FIRST_TABLE) && bars(RESTART) && bars(RESTART + 1))
#endif

/* A node may carry the restart out without --give-up, and it lacks a final block. */
#define conflict (enough && (final & ~one(HEAD)))
/* Those who are there have lost their quorum. */
#define stall (restarted && !isQuorum(share(RESTART + 1, present), share(RESTART + 1, voting)))
#define unsafe (conflict || stall)

/* States that must be reachable, or the search would prove little. */
#define goesOn (restarted && present == signers && !stall)
#define blockAfterRestart (goesOn && !isQuorum(share(RESTART, signers), 100))
#define withRotatedKey (blockAfterRestart && remember == 3 && rotates[0] == RESTART + 1)
#define withHeldKey (goesOn && has(signers, 0) && key[0].doubted)
#define resumedKeyVotes (key[0].doubted && key[0].beyond)
#define withLostKey (goesOn && has(signers, 0) && key[0].host == LOST)
#define atOpenGate (blockAfterRestart && has(certified, RIVAL) && final == 0)
#define leftOutReturns (restarted && present != signers && !stall)

#ifndef GOAL
#define GOAL unsafe
#endif

#ifdef HELD_KEY_VOTES
#define waits(x) false
#else
#define waits(x) x.held
#endif
#define mayVote(x) (x.host != LOST && !x.pledged && !waits(x))

#define parentStands(b) (roundOf(b) == HEAD || (b == RESTART && gate -> final : certified >> (b - 1) & 1))
#define mayCertify(b) (!has(certified, b) && (b != RIVAL || gate) && (roundOf(b) != HEAD || final == 0) && parentStands(b))
#define mayFinalize(b) (has(certified, b) && !has(final, b) && (roundOf(b) != HEAD || (final & 3) == 0))

/* Those who certify a block need not hear that they did. Those who vote it final have. */
inline vote(b, set, isFinal) {
	r = roundOf(b);
	ok = isQuorum(share(r, set | one(M)), 100);
	for (i : 0 .. HONEST - 1) {
		ok = ok && (!has(set, i) || mayVote(keyIn(i, r)))
	}
	if
	:: ok ->
		for (i : 0 .. HONEST - 1) {
			k = 2 * i + (r >= rotates[i]);
			if
			:: has(set, i) ->
				key[k].beyond = key[k].beyond || r - 1 + isFinal > HEAD;
				key[k].overtime = key[k].overtime || isFinal && b == RIVAL;
				key[k].locked = key[k].locked || isFinal && b == RIVAL
			:: else
			fi
		}
		if
		:: isFinal -> printf("block %d is final by the set %d\n", b, set); final = final | one(b)
		:: else -> printf("block %d is certified by the set %d\n", b, set); certified = certified | one(b)
		fi
	:: else
	fi
}

inline wipe(x) {
	x.beyond = false; x.overtime = false; x.locked = false; x.pledged = false; x.held = false; x.doubted = false; x.stale = 0
}

#ifdef ANY_BLOCK_ENDS_HOLD
#define endsDoubt(x, b) has(final, b)
#else
#define endsDoubt(x, b) has(final & ~x.stale, b)
#endif

/* A restored key has lost its pledge, and only its operator can know of it. */
#ifdef NO_RESUME_AFTER_SIGNING
#define mayResume(v) !has(remember, v)
#else
#define mayResume(v) true
#endif

inline resume(x) {
	x.held = false;
#ifdef RESUMED_KEY_COUNTS
	x.doubted = false; x.stale = 0
#else
	x.stale = certified
#endif
}

#define latest(v) (2 * (v) + (rotates[v] != NEVER))
#define onHost(v, h, holds) (key[2 * (v)].host == (h) && holds(key[2 * (v)]) || key[2 * (v) + 1].host == (h) && holds(key[2 * (v) + 1]))

/* A host signs only a restart that follows its own head, even with --give-up. */
#ifdef ANY_HEAD
#define onRival(x) false
#else
#define onRival(x) x.locked
#endif

#ifdef JOURNAL_LOSS_IGNORED
#define aheadOfJournal(x) false
#else
#define aheadOfJournal(x) (x.overtime && !x.locked)
#endif

#if defined(NO_MEMORY)
#define recalls(x) !x.doubted
#elif defined(HELD_KEY_COUNTS)
#define recalls(x) ((x.held || !x.doubted) && !x.beyond)
#else
#define recalls(x) (!x.doubted && !x.beyond)
#endif

inline pledge(x) {
	x.pledged = true;
	x.held = false;
#ifdef SIGNING_ENDS_DOUBT
	x.doubted = false;
#endif
	x.stale = 0
}

/*
 * Host h signs for voter v, with the ledger's key if it has that, and otherwise with a new one.
 * If its keys have seen a later block, the operator gives that up. To refuse is not to take this step.
 */
inline sign(v, h) {
	knows = !onHost(v, h, aheadOfJournal);
	for (r : FIRST_TABLE .. RESTART + 1) {
		k = 2 * v + (r >= rotates[v]);
#ifdef KEY_ELSEWHERE_COUNTS
		knows = knows && key[k].host != LOST && key[latest(v)].host == h && (key[k].host != h || recalls(key[k]))
#else
		knows = knows && key[k].host == h && recalls(key[k])
#endif
	}
#ifdef NEW_KEY_COUNTS
	knows = knows || key[latest(v)].host == LOST;
#endif
	for (k : 2 * v .. latest(v)) {
		if
#if defined(PLEDGE_ONE_KEY)
		:: key[k].host == h && k == latest(v) -> pledge(key[k])
#elif !defined(NO_PLEDGE)
		:: key[k].host == h -> pledge(key[k])
#else
		:: key[k].host == h && key[k].doubted -> pledge(key[k])
#endif
		:: else
		fi
	}
	printf("voter %d signs on host %d: remembers %d\n", v, h, knows);
#ifdef AFTER
	signers = signers | one(v);
#endif
	remember = remember | knows << v
}

inline carryOut() {
	printf("restart by the set %d\n", signers);
	restarted = true;
	present = signers;
#ifdef NOBODY_SUSPENDED
	voting = 15
#else
	voting = signers
#endif
}

inline mayRotate(v) {
	if
	:: has(ROTATING, v) ->
		if :: rotates[v] = RESTART :: rotates[v] = RESTART + 1 :: LAST == 4 -> rotates[v] = 4 fi;
		if :: key[2 * v + 1].host = 0 :: key[2 * v + 1].host = 1 fi;
		printf("voter %d has a second key on host %d from round %d\n", v, key[2 * v + 1].host, rotates[v])
	:: key[2 * v + 1].host = LOST
	fi
}

#define chooseVoter if :: v = 0 :: v = 1 :: v = 2 fi
#define chooseBlock if :: b = RIVAL :: b = 1 :: b = 2 :: b = 3 :: LAST == 4 -> b = 4 fi
/* The least sets that can make a quorum with M. More votes would only give more keys something to remember. */
#define chooseVoters if :: x = 3 :: x = 4 :: x = 5 :: x = 6 fi

active proctype network() {
	byte v, b, x;
	atomic {
		if :: GATES -> gate = true; printf("block 1 is a gate\n") :: skip fi;
		if :: startsUneven = true :: skip fi;
		if :: shift = RESTART :: shift = RESTART + 1 :: LAST == 4 -> shift = 4 :: skip fi;
		printf("voter 2 has %d, %d, %d and %d in rounds 1 to 4\n", share(1, 4), share(2, 4), share(3, 4), share(4, 4));
		mayRotate(0); mayRotate(1); mayRotate(2)
	}
	do
	:: atomic {
		!restarted;
		if
		:: chooseBlock;
			if
			:: mayCertify(b) -> chooseVoters; d_step { vote(b, x, false) }
			:: mayFinalize(b) -> chooseVoters; d_step { vote(b, x, true) }
			:: else
			fi
		:: has(certified, HEAD) ->
			chooseVoter;
			if :: x = 0 :: x = 1 fi;
			if :: d_step { !onHost(v, x, onRival) -> sign(v, x) } :: else fi
#ifdef NO_SIGNATURE
		:: has(certified, HEAD) -> chooseVoter; printf("voter %d is named, and does not sign\n", v); remember = remember | one(v)
#endif
		:: chooseVoter;
			if :: x = 2 * v :: x = 2 * v + 1 fi;
			if
			:: d_step { mishaps < MISHAPS && key[x].host != LOST ->
				printf("voter %d restores key %d\n", v, x % 2); mishaps++; wipe(key[x]);
				key[x].held = true; key[x].doubted = true; key[x].stale = certified }
			:: d_step { mishaps < MISHAPS && key[x].host != LOST ->
				printf("voter %d loses key %d\n", v, x % 2); mishaps++; wipe(key[x]); key[x].host = LOST }
			:: d_step { key[x].locked -> printf("voter %d loses the journal beside key %d\n", v, x % 2); key[x].locked = false }
			:: d_step { key[x].held && mayResume(v) ->
				printf("voter %d resumes key %d at once\n", v, x % 2); resume(key[x]) }
			:: key[x].doubted && !key[x].pledged ->
				chooseBlock;
				if
				:: d_step { endsDoubt(key[x], b) ->
					printf("voter %d sees block %d final, which ends the doubt about key %d\n", v, b, x % 2);
					key[x].held = false; key[x].doubted = false; key[x].stale = 0; key[x].beyond = key[x].beyond || b > HEAD }
				:: else
				fi
			:: else
			fi
#ifdef AFTER
		:: d_step { enough -> carryOut() }
#endif
		fi;
		d_step { v = 0; b = 0; x = 0; assert(!(GOAL)) }
	}
	:: atomic {
		restarted;
		chooseVoter;
		if
		:: printf("voter %d follows the restart, and returns\n", v); present = present | one(v); voting = voting | one(v)
#ifdef NOTICE_NAMES_NO_RESTART
		:: printf("voter %d has a notice copied from the old chain\n", v); voting = voting | one(v)
#endif
#ifdef MALICIOUS_RETURNS
		:: printf("voter %d returns, and is silent\n", M); voting = voting | one(M)
#endif
		fi;
		d_step { v = 0; assert(!(GOAL)) }
	}
	od
}
