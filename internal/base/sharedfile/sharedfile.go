// Package sharedfile helps with files that a node and the commands beside it both use.
package sharedfile

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gofrs/flock"
)

const retryEvery = 5 * time.Millisecond

// Lock keeps out every other caller with the same path, in any process, until unlock is called or this process ends.
func Lock(path string, patience time.Duration) (unlock func(), _ error) {
	lock := flock.New(path)
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if _, err := lock.TryLockContext(ctx, retryEvery); errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("another process has held %s for over %s", path, patience)
	} else if err != nil {
		return nil, err
	}
	unlock = func() { _ = lock.Unlock() } // Closing its file frees it in any case.
	if err := Hand(path); err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}
