/*
 * The rules of agreement that bear on finality: when an honest host may vote, and what votes prove.
 * search.pml explores them, and replay.pml holds the real code to them.
 *
 * Four voters have equal stake, and three make a threshold. One is malicious and has signed
 * everything, which counts for everything (rule 2), so two honest votes make a certificate.
 * Each honest voter has two hosts, and any block may move the keys from one three to the other.
 *
 * A host may act on any certificate that exists, or never hear of it: that is arbitrary delay.
 * It may skip any step (rule 3) and vote for any block, which covers rule 1, leaders and coins.
 *
 * Only the current round is kept. A host votes in order of slot (rule 5), and no guard below reads
 * a later round, so any run can be sorted by round without changing a vote. Likewise a round's
 * ordinary steps can be sorted before its overtime. Within these stages, hosts interleave freely.
 */

#ifndef K
#define K 2 /* The look-back. */
#endif
#ifndef G
#define G K /* Rounds from gate to gate. */
#endif
#ifndef BLOCKS
#define BLOCKS 2 /* Rival blocks in a round. */
#endif
#ifndef LAST
#define LAST 6 /* The last binary step. Step 4 is the first that can certify. */
#endif
#ifndef OVERTIMES
#define OVERTIMES 2
#endif

#define VOTERS 3 /* The honest ones. */
#define HOSTS (2 * VOTERS)
#define QUORUM 2

/* Nominations only steer the choice of a lock vote, which is free here. */
#define FINAL (LAST + 1)
#define LOCK(n) (FINAL + 2 * (n) - 1)
#define FINALIZE(n) (FINAL + 2 * (n))
#define STEPS (FINALIZE(OVERTIMES) + 1)

/* What a block takes from its parent. */
typedef Branch {
	byte depth; /* Blocks above the branch's last final one, this one included; at most K + 1. */
	bit gated;  /* The parent is a gate. */
	bit lost    /* A final block of an earlier round is not on the branch. */
}

typedef Block {
	Branch on;
	bit table; /* Which three hosts have the keys, according to its ancestor K rounds back. */
	byte line; /* Its parent, if rule 5 is off; otherwise 0. */
	bit certified;
	bit final; /* It has a final certificate, so hosts commit it and its ancestors. */
	byte ranks; /* Bit n says that it has a lock certificate of overtime round n. */
	byte votes[STEPS]
}

typedef Host {
	/* On the disk. */
	byte next[BLOCKS]; /* The earliest step with a key, for each line. */
	byte saved;        /* The latest lock in the journal. */
	/* In memory. */
	byte known;    /* The latest lock that it has heard of. */
	byte overtime; /* The overtime round that it is in. */
	byte floor
}

Block block[BLOCKS];
Host host[HOSTS];
byte round; /* Modulo G. */
bit inOvertime;

hidden byte i, j;
hidden Branch parent[BLOCKS];

#define seated(h, b) ((h) / VOTERS == block[b].table)

/* Rule 5. */
#define nextOf(h, b) host[h].next[block[b].line]
#define unspent(h, b, s) (nextOf(h, b) <= (s))

/* Rule 6. */
#define parentIsFinal(b) (block[b].on.depth == 1)
#ifdef NO_GATES
#define opens(b) true
#define atGate false
#else
#define opens(b) (parentIsFinal(b) || !block[b].on.gated)
#define atGate (round == 0)
#endif

#define mayCast(h, b, s) (seated(h, b) && unspent(h, b, s) && opens(b))
#define mayVote(h, b, s) (!inOvertime && mayCast(h, b, s))

/* Rule 4. */
#ifdef FINAL_AFTER_STEP_5
#define beforeStep5(h, b) true
#else
#define beforeStep5(h, b) unspent(h, b, 5)
#endif
#define mayVoteFinal(h, b) (!inOvertime && mayCast(h, b, FINAL) && block[b].votes[4] == QUORUM && beforeStep5(h, b))

/* Rule 7. */
#define isLocked(b, n) (block[b].ranks >> (n) & 1)
#ifdef NO_LOCK
#define reachesFloor(h, b) true
#else
#define reachesFloor(h, b) (host[h].floor == 0 || block[b].ranks >> host[h].floor != 0)
#endif
#define mayHear(h, b, n) (isLocked(b, n) && host[h].known < (n))
#define mayEnter(h, n) (inOvertime && host[h].overtime < (n))
#define plays(h, b, n) (host[h].overtime == (n) && atGate)
#define mayLock(h, b, n) (plays(h, b, n) && mayCast(h, b, LOCK(n)) && block[b].certified && reachesFloor(h, b))
#define mayFinalize(h, b, n) (plays(h, b, n) && mayCast(h, b, FINALIZE(n)) && isLocked(b, n) && host[h].known == (n))

/* The journal is synced and the key erased before a vote leaves. */
inline cast(h, b, s) {
#ifndef NO_JOURNAL
	host[h].saved = host[h].known;
#endif
	nextOf(h, b) = s + 1;
	block[b].votes[s] = (block[b].votes[s] < QUORUM -> block[b].votes[s] + 1 : QUORUM)
}

inline vote(h, b, s) {
	cast(h, b, s);
	block[b].certified = block[b].certified || block[b].votes[s] == QUORUM;
#ifdef CERTIFICATES_ARE_FINAL
	block[b].final = block[b].certified
#endif
}

inline voteFinal(h, b) {
	cast(h, b, FINAL);
	block[b].final = block[b].final || block[b].votes[FINAL] == QUORUM
}

inline hear(h, n) {
	host[h].known = n
}

inline enter(h, n) {
	host[h].overtime = n;
	host[h].floor = host[h].known
}

inline lock(h, b, n) {
	cast(h, b, LOCK(n));
	if
	:: block[b].votes[LOCK(n)] == QUORUM -> block[b].ranks = block[b].ranks | 1 << n
	:: else
	fi
}

inline finalize(h, b, n) {
	cast(h, b, FINALIZE(n));
	block[b].final = block[b].final || block[b].votes[FINALIZE(n)] == QUORUM
}

/* A crash leaves what is on the disk. One between erasing a key and sending the vote is a skipped step. */
inline crash(h) {
	host[h].known = host[h].saved;
	host[h].overtime = 0;
	host[h].floor = 0
}

/* Drops what no later stage reads. */
inline endStage() {
	for (i : 0 .. BLOCKS - 1) {
		block[i].ranks = 0;
		for (j : 4 .. STEPS - 1) {
			block[i].votes[j] = 0
		}
		for (j : 0 .. HOSTS - 1) {
			host[j].next[i] = 0
		}
	}
	for (i : 0 .. HOSTS - 1) {
		host[i].saved = 0;
		crash(i)
	}
}

inline startOvertime() {
	endStage();
	inOvertime = true
}

inline endRound() {
	for (i : 0 .. BLOCKS - 1) {
		parent[i].depth = (block[i].final -> 0 : block[i].on.depth);
		parent[i].gated = atGate;
		parent[i].lost = block[i].on.lost;
		for (j : 0 .. BLOCKS - 1) {
			parent[i].lost = parent[i].lost || j != i && block[j].final
		}
	}
	endStage();
	for (i : 0 .. BLOCKS - 1) {
		block[i].certified = false;
		block[i].final = false
	}
	inOvertime = false;
	round = (round + 1) % G
}

/* Makes b a child of block p of the round that has just ended, which must be certified. */
inline extend(b, p) {
	block[b].on.depth = (parent[p].depth > K -> K + 1 : parent[p].depth + 1);
	block[b].on.gated = parent[p].gated;
#ifdef NO_RULE_5
	block[b].line = p;
#endif
	block[b].on.lost = parent[p].lost
}

inline genesis() {
	parent[0].depth = 0;
	parent[0].gated = false;
	parent[0].lost = false;
	for (i : 0 .. BLOCKS - 1) {
		extend(i, 0)
	}
	round = 1 % G
}
