package sim

import "testing"

func TestCuttingHonestVotersOffRaisesTheAdversarysShareOnlySlowly(t *testing.T) {
	const absence = 200
	s := Default()
	s.Users, s.Adversary, s.Rounds, s.Params.Lookback, s.Params.Absence = 10, Censor, 1100, 8, absence
	got := *pass(t, s).Takeover
	// Three are away for one absence, and then two more: without the rests, that would be all it takes.
	if got.DoubledAt < 3*absence || got.MostSuspended < 5 || got.StillSuspended != 0 {
		t.Errorf("%+v", got)
	}
}
