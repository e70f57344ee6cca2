package webhook

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/client/feed"
)

const cursorVersion = 1

// Files returns where a user's folder keeps the secret of a URL, and the cursor of one filter's posts to it.
func Files(home string, u *url.URL, f Filter) (secret, cursor string) {
	name := func(of, extension string) string {
		const letters = 16
		return filepath.Join(home, "feeds", base.Hash("webhook's file", []byte(of)).String()[:letters]+extension)
	}
	// The names must outlast any change to how a filter is shown.
	filter, _ := json.Marshal(f) // It never fails.
	return name(u.String(), ".secret"), name(u.String()+" "+string(filter), ".cursor")
}

// savedCursor is the file's JSON.
type savedCursor struct {
	Version int         `json:"version"`
	Network base.Digest `json:"genesis_hash"`
	Filter  Filter      `json:"filter"`
	feed.Position
}

// cursorFile has a zero network until it is first bound to one.
type cursorFile struct {
	savedCursor
	path string
	lock *flock.Flock
}

func openCursor(path string, filter Filter) (*cursorFile, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	c := &cursorFile{path: path, lock: flock.New(path + ".lock")}
	if isOurs, err := c.lock.TryLock(); err != nil {
		return nil, err
	} else if !isOurs {
		return nil, fmt.Errorf("another feed is using the cursor file %s", path)
	}
	if err := c.read(filter); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *cursorFile) read(filter Filter) error {
	text, err := textfile.Read(c.path, maxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		c.savedCursor = savedCursor{Version: cursorVersion, Filter: filter}
		return nil
	} else if err != nil {
		return err
	}
	if err := textfile.DecodeJSON(text, "a feed's cursor file", cursorVersion, &c.savedCursor); err != nil {
		return fmt.Errorf("%s: %w", c.path, err)
	}
	if c.Network.IsZero() || c.Cursor == "" || c.Block.IsZero() {
		return fmt.Errorf("%s is not a feed's cursor file: it lacks genesis_hash, cursor or block", c.path)
	}
	if c.Filter.String() != filter.String() {
		return fmt.Errorf("the cursor file %s is for %s, not for %s: name another", c.path, c.Filter, filter)
	}
	return nil
}

func (c *cursorFile) bind(network base.Digest) error {
	if c.Network.IsZero() {
		c.Network = network
	}
	return feed.CheckNetwork("the cursor file "+c.path, c.Network, network)
}

func (c *cursorFile) save(p feed.Position) error {
	if p == c.Position {
		return nil
	}
	next := c.savedCursor
	next.Position = p
	text, err := json.MarshalIndent(next, "", "  ")
	if err != nil {
		return err
	}
	if err := atomicfile.Write(c.path, append(text, '\n'), 0o600); err != nil {
		return fmt.Errorf("saving the cursor: %w", err)
	}
	c.savedCursor = next
	return nil
}

func (c *cursorFile) close() { _ = c.lock.Close() } // The end of the process frees it too.
