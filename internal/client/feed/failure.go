package feed

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/client"
)

// The pause after a failure doubles from the first to the longest, unless a server asks for more.
const (
	firstPause      = 100 * time.Millisecond
	longestPause    = 30 * time.Second
	longestAskedFor = time.Hour
)

// Passing is a failure after which the same may succeed.
type Passing struct {
	Cause error
	// RetryAfter is how long a server asked to be left alone.
	RetryAfter time.Duration
}

func (p *Passing) Error() string { return p.Cause.Error() }

func (p *Passing) Unwrap() error { return p.Cause }

// IsUntrusted reports whether a connection failed for the server's certificate, which waiting does not mend.
func IsUntrusted(err error) bool {
	_, is := errors.AsType[*tls.CertificateVerificationError](err)
	return is
}

// IndexFailure marks the failure of a request to an index if it may pass.
func IndexFailure(err error) error {
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		if client.IsBusy(err) || refusal.Status >= http.StatusInternalServerError ||
			refusal.Status == http.StatusRequestTimeout {
			return &Passing{Cause: err, RetryAfter: refusal.RetryAfter}
		}
		return err
	}
	if IsUntrusted(err) || isMalformed(err) {
		return err
	}
	return &Passing{Cause: err}
}

// explain says what an index's refusal of the page after a position means for the feed.
func explain(err error, at Position) error {
	if first, isGap := client.HistoryStart(err); isGap {
		if at.Cursor == "" { // Pruning overtook the first page.
			return &Passing{Cause: err}
		}
		return fmt.Errorf("the feed is at round %d, and this node's history starts only at round %d: go on from a "+
			"node that has the rounds between", at.Round, first)
	}
	if client.IsOtherChain(err) {
		return fmt.Errorf("the node's chain is not the one that the feed has read: %w. A revert, a restart with "+
			"--give-up or a devnet founded anew does that; start again with an empty database or a new cursor file",
			err)
	}
	return IndexFailure(err)
}

// failures are those in a row.
type failures struct {
	count int
	since time.Time
	pause time.Duration
}

// backOff waits after a failure, or returns it if the feed is to end.
func (f *Feed) backOff(ctx context.Context, err error) error {
	passing, ok := errors.AsType[*Passing](err)
	if !ok {
		return err
	}
	if f.failures.count == 0 {
		f.failures.since = time.Now()
	}
	f.failures.count++
	f.failures.pause = min(max(2*f.failures.pause, firstPause), longestPause)
	pause := max(f.failures.pause, min(passing.RetryAfter, longestAskedFor))
	if f.Once && time.Since(f.failures.since)+pause > f.Patience {
		return err
	}
	f.Log("Trying again in %s: %s", pause, textfile.Printable(err.Error()))
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// isMalformed reports whether a reply came whole, and is not what an index sends.
func isMalformed(err error) bool {
	_, isNotJSON := errors.AsType[*json.SyntaxError](err)
	_, isOtherJSON := errors.AsType[*json.UnmarshalTypeError](err)
	return isNotJSON || isOtherJSON || errors.Is(err, http.ErrSchemeMismatch)
}
