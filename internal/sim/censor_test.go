package sim

import "testing"

func TestCuttingHonestVotersOffRaisesTheAdversarysShareOnlyByTheCap(t *testing.T) {
	s := Default()
	s.Users, s.Adversary, s.Rounds, s.Params.Lookback, s.Params.Absence = 10, Censor, 1100, 8, 200
	got := *pass(t, s).Takeover
	if got.MostSuspended != 1 || got.GreatestShare > 0.2/0.89 || got.StillSuspended != 0 {
		t.Errorf("%+v", got)
	}
}
