// Package auditlog records who steered a node, who took data from it, and who was refused.
//
// Entries are lines of JSON in four parts, each with room of its own, so that those who are trusted less cannot push
// out the entries of those who are trusted more. The node and the commands beside it all write them.
package auditlog

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"log/slog"
	"sync"
	"time"
)

// Action is the kind of an entry.
type Action string

// The actions.
const (
	Admin       Action = "admin"
	NewToken    Action = "token-new"
	RevokeToken Action = "token-revoke"
	Export      Action = "export"
	Backup      Action = "backup"
	Restore     Action = "restore"
	Link        Action = "sign-in-link"
	SignIn      Action = "sign-in"
	SignOut     Action = "sign-out"
	Refused     Action = "refused"
)

// Outcomes. Any other says why an action failed or was refused.
const (
	OK = "ok"
	// Begun stays if the action is still running, or the process died during it.
	Begun = "begun"
)

// maxDetailBytes bounds the one field whose length a client chooses.
const maxDetailBytes = 1000

// Entry is one thing that happened. Its makers put no unchecked text of a client in it, since that may be a secret.
type Entry struct {
	Time   time.Time `json:"time"`
	Action Action    `json:"action"`
	// Token is the name of the token that was presented, and User the account that ran a command on the folder.
	Token   string `json:"token,omitempty"`
	User    string `json:"user,omitempty"`
	Remote  string `json:"remote,omitempty"`
	Detail  string `json:"detail,omitempty"`
	Outcome string `json:"outcome"`
	// Count, unless it is 0, is how many more like it came in the minute up to Time.
	Count uint64 `json:"count,omitempty"`
	// ID joins the two lines of an action.
	ID string `json:"id,omitempty"`
}

// Log writes to one folder. It is safe for concurrent use, and a nil Log records nothing.
type Log struct {
	folder Folder
	log    *slog.Logger

	writing sync.Mutex
	repeats repeats

	mu      sync.Mutex
	failure error // Of the last write.
}

// Open returns the log in a folder, which is made at the first entry. Failures to write also go to log.
func Open(folder Folder, log *slog.Logger) *Log { return &Log{folder: folder, log: log} }

// Begin puts an action on disk. Unless that succeeds, the action should not go ahead.
// end adds the outcome, and replaces the detail unless it is given none.
func (l *Log) Begin(part Part, e Entry) (end func(outcome, detail string), _ error) {
	e.Time, e.Outcome, e.ID = time.Now(), Begun, rand.Text()[:12]
	if err := l.Add(part, e); err != nil {
		return nil, err
	}
	return func(outcome, detail string) {
		e.Outcome, e.Detail = outcome, cmp.Or(detail, e.Detail)
		_ = l.Add(part, e) // The action has happened, and its first line stands.
	}, nil
}

// Add puts an entry on disk.
func (l *Log) Add(part Part, e Entry) error {
	if l == nil {
		return nil
	}
	e.Time = cmp.Or(e.Time, time.Now()).UTC()
	if len(e.Detail) > maxDetailBytes {
		e.Detail = e.Detail[:maxDetailBytes] + "…"
	}
	l.writing.Lock()
	defer l.writing.Unlock()
	err := l.folder.append(part, e)
	if err != nil {
		err = fmt.Errorf("the audit log cannot be written: %w", err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil && l.failure == nil {
		l.log.Error("admin actions, exports and sign-ins are refused", "error", err)
	}
	l.failure = err
	return err
}

// Err returns why the last entry could not be written, or nil.
func (l *Log) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.failure
}
