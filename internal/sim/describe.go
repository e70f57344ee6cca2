package sim

import "fmt"

// Summary describes a scenario in a line, with the models that it uses in place of the node's own parts.
func (s *Scenario) Summary() string {
	kind, crypto := "stake", "ideal cryptography (a model)"
	if s.Permissioned {
		kind = "members"
	}
	if s.Crypto == Real {
		crypto = "real cryptography"
	}
	return fmt.Sprintf("Protocol %d, %d users on %d hosts, %.4g%% of the %s honest, "+
		"adversary %s, %s, model ledger, seed %d",
		s.Protocol, s.census().users(), s.hosts()+s.Lazy.Users, 100*s.Honest, kind, s.Adversary, crypto, s.Seed)
}

// Figure is one line of a result, for people.
type Figure struct{ Name, Value string }

// Figures returns what is worth telling of a result.
func (r *Result) Figures() []Figure {
	var all []Figure
	add := func(shown bool, name, format string, args ...any) {
		if shown {
			all = append(all, Figure{name, fmt.Sprintf(format, args...)})
		}
	}
	add(true, "rounds", "%d, of which %d final and %d empty", r.Rounds, r.FinalRounds, r.EmptyRounds)
	add(true, "payments", "%d confirmed, %d reversed", r.Payments, r.ReversedPayments)
	add(true, "forks", "%d", r.Forks)
	add(r.Forks > 0, "deepest fork", "%d rounds: %d of blocks and %d of overtime",
		r.DeepestFork, r.ForkBlocks, r.ForkOvertime)
	add(true, "most without finality", "%d rounds, overtime included; %.1f s",
		r.LongestUndecided, r.LongestWait.Seconds())
	add(r.Moves > 0, "moves", "%d of keys or stake between hosts", r.Moves)
	add(true, "conflicting finals", "%d", r.ConflictingFinals)
	add(true, "stalled", "%t", r.Stalled)
	add(true, "honest leader rate", "%.4f", r.HonestLeaderRate)
	add(true, "round time", "%.3f s on average, in %.1f s of virtual time",
		r.MeanRoundTime.Seconds(), r.Elapsed.Seconds())
	add(true, "longest round", "%d steps", r.LongestStep)
	add(r.Crypto == Real, "longest signature", "%d bytes", r.LongestSignature)
	add(true, "traffic", "%.1f MB", float64(r.BytesSent)/1e6)
	add(r.FaultCount > 0, "faults", "%d; finality resumed within %.1f s of their end",
		r.FaultCount, r.LongestRecovery.Seconds())
	add(r.Rejected > 0, "forgeries rejected", "%d", r.Rejected)
	add(r.Corrupted > 0, "users corrupted", "%d", r.Corrupted)
	add(r.Duties > 0, "honest users offline", "%.1f%% on average; they missed %d of %d duties",
		100*r.OfflineRate, r.MissedDuties, r.Duties)
	return all
}
