package serve

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/ledger"
	"github.com/allot-ledger/allot/internal/ledger/store"
	"github.com/allot-ledger/allot/internal/serve/web"
)

// BlockError turns the store's word that it lacks a block into algod's 404. It passes other errors on.
func BlockError(err error) error {
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrPruned) {
		return web.Errorf(http.StatusNotFound, "failed to retrieve information from the ledger: %w", err)
	}
	return err
}

// CheckPresent refuses a request whose parameter round asks for another state than s.
func CheckPresent(r *http.Request, s *ledger.State) error {
	round, err := web.QueryValue(r, "round", s.Round(), web.ParseNumber[base.Round])
	if err == nil && round != s.Round() {
		return web.BadParameter("round",
			fmt.Errorf("the node has this only as it is now, in round %d, and not as of round %d", s.Round(), round))
	}
	return err
}

// Includes reports whether a request's parameter include names the one addition that its route has.
func Includes(r *http.Request, addition string) (bool, error) {
	named, err := web.QueryList(r, "include", web.OneOf(addition))
	return len(named) > 0, err
}

// Participation says whether an account votes, with algod's numbers and words.
type Participation uint8

const (
	offline Participation = iota
	online
	notParticipating
)

// ParticipationOf returns an account's Participation.
func ParticipationOf(account ledger.Account) Participation {
	switch {
	case account.NonParticipating:
		return notParticipating
	case account.Online():
		return online
	}
	return offline
}

func (p Participation) String() string {
	return [...]string{"Offline", "Online", "Not Participating"}[p]
}

// ProtocolName stands where Algorand's APIs name a consensus protocol.
func ProtocolName(g *genesis.Genesis, v rules.Version) string {
	// Every status has it, so it does without fmt.
	return "allot-v" + strconv.Itoa(int(v)) + "-protocol-" + strconv.Itoa(int(g.Params.Protocol))
}
