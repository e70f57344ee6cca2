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
	remove := func(s site, path string) { s.check(os.Remove(path)) }
	for name, c := range map[string]struct {
		damage func(site, string)
		linked bool // The folder chain/ is a link to another place.
	}{
		"flipped bytes":         {damage: site.flip},
		"a lost file":           {damage: remove},
		"flipped behind a link": {damage: site.flip, linked: true},
	} {
		t.Run(name, func(t *testing.T) {
			s, payee := newSite(t), base.Address{1}
			s.found("", "a", "b")
			home := s.path("a/chain")
			if c.linked {
				home = t.TempDir()
				s.check(os.Symlink(home, s.path("a/chain")))
			}
			a := s.startAll("a", "b")["a"]
			s.pay("a", "a", payee, base.Coin)
			s.awaitRounds("a", 40)
			a.stop()
			c.damage(s, paytest.Must(filepath.Glob(s.path("a/chain/*.sst")))(t)[0])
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
			used, kept := paytest.Must(os.Stat(s.path("a/chain")))(t), paytest.Must(os.Stat(home))(t)
			if left, _ := filepath.Glob(s.path("a/chain/chain.*")); !os.SameFile(used, kept) || len(left) > 0 {
				t.Errorf("the store has left %s, or still has %v in it", home, left)
			}
		})
	}
}
