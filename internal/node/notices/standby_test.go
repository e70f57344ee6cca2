package notices

import (
	"testing"
	"time"

	"github.com/allot-ledger/allot/internal/base"
)

// listener feeds a watch one final round after another.
type listener struct {
	watch
	final, shown base.Round
	now          time.Time
	spacing      time.Duration
}

func (l *listener) round(heard bool) (silent bool) {
	l.final++
	l.now = l.now.Add(l.spacing)
	if heard {
		l.shown = l.final
	}
	return l.isSilent(l.final, l.shown, l.now)
}

// untilSilent returns the rounds without a vote after which the standby claims.
func (l *listener) untilSilent() (rounds base.Round) {
	l.round(true)
	for rounds = 1; !l.round(false); {
		rounds++
	}
	return rounds
}

func TestAStandbyWaitsForRoundsAndForTime(t *testing.T) {
	for spacing, want := range map[time.Duration]base.Round{time.Minute: 2, 5 * time.Second: 2, time.Second / 2: 20} {
		l := listener{spacing: spacing}
		if got := l.untilSilent(); got != want {
			t.Errorf("with a round in %s it claims after %d, want %d", spacing, got, want)
		}
	}
}

func TestAStandbyThatHearsBadlyWaitsLonger(t *testing.T) {
	l := listener{spacing: time.Second}
	for _, want := range []base.Round{10, 25, 25, 25} {
		if got := l.untilSilent(); got != want {
			t.Fatalf("it claims after %d seconds, want %d", got, want)
		}
		l.answered(l.final)
	}
	claim := l.final
	for range trustRounds {
		l.round(true)
		l.answered(claim) // It is told after every round.
	}
	if got := l.untilSilent(); got != 10 {
		t.Fatalf("once it hears well again, it claims after %d seconds", got)
	}
}
