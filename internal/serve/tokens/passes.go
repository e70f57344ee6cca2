package tokens

import (
	"maps"
	"sync"
	"time"
)

// MaxPasses is how many of one kind a token may have. Another ends its oldest, so no token can end another's.
const MaxPasses = 64

// Passes are short-lived secrets that each stand for a token, such as a browser's sessions. They are only in memory.
type Passes struct {
	life time.Duration

	mu     sync.Mutex
	issued uint64
	all    map[Hash]pass
}

type pass struct {
	token  *Token
	serial uint64
	ends   time.Time
}

// NewPasses returns a set of passes that last so long.
func NewPasses(life time.Duration) *Passes { return &Passes{life: life, all: map[Hash]pass{}} }

// Issue returns a new pass for a token.
func (p *Passes) Issue(t *Token) (secret string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(p.all, func(_ Hash, old pass) bool { return !now.Before(old.ends) })
	var held int
	var oldest Hash
	for hash, other := range p.all {
		if other.token.Name != t.Name {
			continue
		}
		if held == 0 || other.serial < p.all[oldest].serial {
			oldest = hash
		}
		held++
	}
	if held >= MaxPasses {
		delete(p.all, oldest)
	}
	secret = newSecret()
	p.issued++
	p.all[hashOf(secret)] = pass{token: t, serial: p.issued, ends: now.Add(p.life)}
	return secret
}

// Find is Set.Find for a pass.
func (p *Passes) Find(secret string) (*Token, error) { return p.look(secret, false) }

// Take is Find, and ends the pass.
func (p *Passes) Take(secret string) (*Token, error) { return p.look(secret, true) }

func (p *Passes) look(secret string, ends bool) (*Token, error) {
	hash := hashOf(secret)
	p.mu.Lock()
	found, exists := p.all[hash]
	if ends {
		delete(p.all, hash)
	}
	p.mu.Unlock()
	if !exists || !time.Now().Before(found.ends) {
		return nil, ErrUnknown
	}
	return found.token.Current()
}
