package sortition

import "math"

// HonestLeaderRate returns the paper's p_h = h²(1 + h − h²): a floor on the chance that a round's
// leader is honest, however the adversary withholds credentials and empties blocks.
func HonestLeaderRate(honest float64) float64 {
	return honest * honest * (1 + honest - honest*honest)
}

const (
	// maxOptions cuts the chain's states off. One seed gives more options with odds below 3⁻⁶³.
	maxOptions = 64
	// settledRounds is how long the chain is followed. It has long been shrinking at a constant
	// rate by then.
	settledRounds = 1000
)

// seedGame is the Markov chain of the paper's section 5.9. Its state is the number of seeds that
// the adversary can choose among. It stays in the game while one of them makes the next leader
// malicious, and only while it stays can it know a seed ahead of time.
type seedGame struct {
	move     [maxOptions + 1][maxOptions + 1]float64 // P(x, y), for y ≥ 2
	state    [maxOptions + 1]float64                 // given that it is still in the game
	survival Probability
}

// newSeedGame starts in the adversary's best state, since the bound must hold from any.
func newSeedGame(honest float64) *seedGame {
	g := new(seedGame)
	g.state[maxOptions] = 1
	// The chance that the best of x seeds leaves y options or more.
	reach := func(x, y int) float64 {
		if y > maxOptions {
			return 0
		}
		return -math.Expm1(float64(x) * math.Log1p(-math.Pow(1-honest, float64(y-1))))
	}
	for x := 2; x <= maxOptions; x++ {
		for y := 2; y <= maxOptions; y++ {
			g.move[x][y] = reach(x, y) - reach(x, y+1)
		}
	}
	return g
}

// play advances one round and returns the logarithm of the chance of surviving it.
func (g *seedGame) play() float64 {
	var next [maxOptions + 1]float64
	alive := 0.0
	for x, share := range g.state {
		for y, chance := range &g.move[x] {
			next[y] += share * chance
			alive += share * chance
		}
	}
	if alive > 0 {
		for y := range next {
			g.state[y] = next[y] / alive
		}
	}
	rate := math.Log(min(1, alive))
	g.survival.log += rate
	return rate
}

// seedForeseen returns the chance that the adversary supplies lookback leaders in a row.
func seedForeseen(honest float64, lookback Rounds) Probability {
	g := newSeedGame(honest)
	rate := 0.0
	for range min(lookback, settledRounds) {
		rate = g.play()
	}
	if lookback > settledRounds {
		g.survival.log += rate * float64(lookback-settledRounds)
	}
	return g.survival
}

// leastLookback ends within settledRounds for every honest share and failure bound in range.
func leastLookback(honest, failure float64) Rounds {
	var lookback Rounds
	for g := newSeedGame(honest); g.survival.exceeds(failure); g.play() {
		lookback++
	}
	return lookback
}
