package ledger

import (
	"math/rand/v2"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
)

func TestTheCacheForgetsButNeverLies(t *testing.T) {
	c, truth, random := newAccountCache(), map[base.Address]Account{}, rand.New(rand.NewPCG(1, 1))
	hits := 0
	for i := range 100_000 {
		address := base.Address{byte(random.IntN(256)), byte(random.IntN(32))}
		got, ok := c.get(&address)
		if want, known := truth[address]; ok && (got != want || !known) {
			t.Fatalf("got %+v, want %+v", got, want)
		} else if ok {
			hits++
		}
		truth[address] = Account{Balance: base.Amount(i % 100), Member: random.IntN(4) == 0}
		c.put(&address, truth[address])
	}
	if hits < 85_000 {
		t.Errorf("only %d hits", hits)
	}
}

func TestTheCacheForgetsNothingWhileItCanGrowAndThenKeepsItsSize(t *testing.T) {
	c := newAccountCache()
	address := func(i int) *base.Address { return &base.Address{byte(i), byte(i >> 8), byte(i >> 16)} }
	for _, n := range []int{10_000, maxBuckets * bucketAccounts} {
		for i := range n {
			c.put(address(i), Account{Balance: base.Amount(i)})
		}
		hits := 0
		for i := range n {
			if a, ok := c.get(address(i)); ok && a.Balance != base.Amount(i) {
				t.Fatalf("account %d has %d", i, a.Balance)
			} else if ok {
				hits++
			}
		}
		if len(c.buckets) > maxBuckets || hits < n*3/4 || n == 10_000 && hits < n {
			t.Errorf("%d buckets hold %d of %d", len(c.buckets), hits, n)
		}
	}
}
