package operate

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/client/paytest"
	"github.com/allot-ledger/allot/internal/serve/health"
)

// flip changes four bytes of a file.
func (s site) flip(path string) {
	b := paytest.Must(os.ReadFile(path))(s.T)
	for i := range 4 {
		b[len(b)/3+i] ^= 0xff
	}
	s.check(os.WriteFile(path, b, 0o600))
}

func TestAVoterRepairsItsStoreFromAPeer(t *testing.T) {
	for name, damage := range map[string]func(site, string){"flipped bytes": site.flip, "a lost file": func(s site, path string) { s.check(os.Remove(path)) }} {
		t.Run(name, func(t *testing.T) {
			s, payee := newSite(t), base.Address{1}
			s.found("", "a", "b")
			a := s.startAll("a", "b")["a"]
			s.pay("a", "a", payee, base.Coin)
			s.awaitRounds("a", 40)
			a.stop()
			damage(s, paytest.Must(filepath.Glob(s.path("a/chain/*.sst")))(t)[0])
			a = s.start("a")
			s.await("a", "to be repaired", func(status health.Status) bool {
				return status.Condition == health.Ready && strings.Contains(a.log.String(), "the store is repaired")
			})
			s.pay("a", "a", payee, 2*base.Coin) // The network needs a's key.
			if got := s.balance("a", payee); got != 3*base.Coin {
				t.Errorf("the payee has %d", got)
			}
			a.stop()
			s.contains(s.run("verify --dir @a"), "2 payments")
		})
	}
}
