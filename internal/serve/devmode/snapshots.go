package devmode

import (
	"cmp"
	"fmt"
	"net/http"
	"regexp"
	"strconv"

	"github.com/allot-ledger/allot/internal/serve/web"
)

// Keeper has a node's snapshots.
type Keeper interface {
	Snapshot(name string) (Snapshot, error)
	Snapshots() []Snapshot
	// Revert returns the snapshot with the place at which the chain is afterwards.
	Revert(_ SnapshotRef, keepRound bool) (Snapshot, error)
	DeleteSnapshot(SnapshotRef) error
}

// SnapshotID numbers a node's snapshots from 1. None is used twice.
type SnapshotID uint64

// Snapshot describes one.
type Snapshot struct {
	ID   SnapshotID `json:"id"`
	Name string     `json:"name,omitempty"`
	Place
}

// Snapshots is a list of them.
type Snapshots struct {
	Snapshots []Snapshot `json:"snapshots"`
}

// SnapshotRef has either the ID of a snapshot or its name.
type SnapshotRef struct {
	ID   SnapshotID
	Name string
}

func (r SnapshotRef) String() string { return cmp.Or(r.Name, fmt.Sprint(r.ID)) }

var snapshotName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9._-]{0,63}$`)

// ParseSnapshotName takes only names that cannot pass for an ID.
func ParseSnapshotName(text string) (string, error) {
	if !snapshotName.MatchString(text) {
		return "", fmt.Errorf("%.70q is no name for a snapshot, which is a letter and then up to 63 letters, digits, "+
			"dots, dashes or underscores", text)
	}
	return text, nil
}

// ParseSnapshotRef reads an ID or a name.
func ParseSnapshotRef(text string) (SnapshotRef, error) {
	if id, err := strconv.ParseUint(text, 10, 64); err == nil {
		return SnapshotRef{ID: SnapshotID(id)}, nil
	}
	name, err := ParseSnapshotName(text)
	return SnapshotRef{Name: name}, err
}

func (s service) snapshots(w http.ResponseWriter, _ *http.Request) error {
	return web.WriteJSON(w, Snapshots{s.node.Snapshots()})
}

func (s service) snapshot(w http.ResponseWriter, r *http.Request) error {
	name, err := web.QueryValue(r, "name", "", ParseSnapshotName)
	if err != nil {
		return err
	}
	made, err := s.node.Snapshot(name)
	return answer(w, made, err)
}

func (s service) revert(w http.ResponseWriter, r *http.Request) error {
	ref, refErr := web.PathValue(r, "id", ParseSnapshotRef)
	keepRound, err := web.QueryValue(r, "keep-round", false, web.ParseBool)
	if err := cmp.Or(refErr, err); err != nil {
		return err
	}
	now, err := s.node.Revert(ref, keepRound)
	return answer(w, now, err)
}

func (s service) deleteSnapshot(w http.ResponseWriter, r *http.Request) error {
	ref, err := web.PathValue(r, "id", ParseSnapshotRef)
	if err != nil {
		return err
	}
	return answer(w, struct{}{}, s.node.DeleteSnapshot(ref))
}
