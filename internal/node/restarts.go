package node

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/crypto/sig"
	"github.com/allot-ledger/allot/internal/network/catchup"
	"github.com/allot-ledger/allot/internal/node/config"
)

const (
	consentHeading  = "allot restart consent 1"
	maxConsentBytes = 8 << 20
)

// restarts are those that a node has heard of and verified, and those that its operator consents to.
type restarts struct {
	mu      sync.Mutex
	heard   []heardRestart // Those with consent first, and then by the stake that has signed.
	consent []config.TrustedBlock
	// trouble is the last reason why this node cannot follow a restart that a peer has.
	trouble string
}

type heardRestart struct {
	*block.Restart
	share float64 // Of the stake, that has signed.
}

func (s *restarts) load(dir config.Dir) error {
	text, err := textfile.Read(dir.ConsentFile(), maxConsentBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	heading, rest, _ := strings.Cut(string(text), "\n")
	if strings.TrimSpace(heading) != consentHeading {
		return fmt.Errorf("%s does not begin with the line %q", dir.ConsentFile(), consentHeading)
	}
	for line := range strings.FieldsSeq(rest) {
		var named config.TrustedBlock
		if err := named.UnmarshalText([]byte(line)); err != nil {
			return fmt.Errorf("%s: %w", dir.ConsentFile(), err)
		}
		s.consent = append(s.consent, named)
	}
	return nil
}

// agree records the operator's consent, in place of any to another restart of the same stall.
func (s *restarts) agree(dir config.Dir, r *block.Restart, final, span base.Round) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	consent := slices.DeleteFunc(slices.Clone(s.consent), func(c config.TrustedBlock) bool { return c.Round > final && c.Round <= r.Round+span })
	consent = append(consent, config.TrustedBlock{Round: r.Round, Hash: r.Hash()})
	text := []byte(consentHeading + "\n")
	for _, c := range consent {
		text = fmt.Appendf(text, "%d:%s\n", c.Round, c.Hash)
	}
	if err := atomicfile.Write(dir.ConsentFile(), text, 0o644); err != nil {
		return err
	}
	s.consent = consent
	return nil
}

func (s *restarts) consentsLocked(r *block.Restart) bool {
	return slices.Contains(s.consent, config.TrustedBlock{Round: r.Round, Hash: r.Hash()})
}

func (s *restarts) consents(r *block.Restart) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.consentsLocked(r)
}

// awaited reports whether the operator consents to a restart in one of the rounds after final, up to last.
func (s *restarts) awaited(final, last base.Round) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(s.consent, func(c config.TrustedBlock) bool { return c.Round > final && c.Round <= last })
}

// note merges a verified restart with what is known of it. Any voter can make restarts, so the weightiest stay.
func (s *restarts) note(r *block.Restart, shareOf func(base.Address) float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.heard, func(h heardRestart) bool { return h.Header == r.Header }); i >= 0 {
		for _, v := range s.heard[i].Signatures {
			r = r.With(v.Voter, sig.Signature(v.Signature))
		}
		s.heard = slices.Delete(s.heard, i, i+1)
	}
	entry := heardRestart{Restart: r}
	for _, v := range r.Signatures {
		entry.share += shareOf(v.Voter)
	}
	s.heard = append(s.heard, entry)
	rank := func(h heardRestart) float64 {
		if s.consentsLocked(h.Restart) {
			return 2
		}
		return h.share
	}
	slices.SortStableFunc(s.heard, func(a, b heardRestart) int { return cmp.Compare(rank(b), rank(a)) })
	s.heard = s.heard[:min(len(s.heard), catchup.MaxRestarts-1)]
}

// isNews reports whether r has a signature that is not known yet, or is not known at all.
func (s *restarts) isNews(r *block.Restart) bool {
	return !slices.ContainsFunc(s.open(), func(known *block.Restart) bool {
		return known.Header == r.Header && !slices.ContainsFunc(r.Signatures, func(v *block.Vote) bool { return !known.Signed(v.Voter) })
	})
}

// open returns the restarts that were heard of, the one with consent first.
func (s *restarts) open() (list []*block.Restart) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, h := range s.heard {
		list = append(list, h.Restart)
	}
	return list
}

// forget drops the restarts that the chain has passed.
func (s *restarts) forget(final base.Round) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.heard = slices.DeleteFunc(s.heard, func(h heardRestart) bool { return h.Round <= final })
}

func (s *restarts) setTrouble(text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.trouble = text
}

func (s *restarts) lastTrouble() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.trouble
}
