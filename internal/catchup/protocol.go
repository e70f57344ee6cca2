// Package catchup fetches what a node lacks: the payset of a proposal, and certified blocks when it is behind.
//
// Nothing fetched is trusted. Headers go to the agreement machine, which checks their
// certificates, and paysets are fetched only for hashes that the machine names. A peer who lies
// or is slow costs time, and the same request then goes to another.
package catchup

import (
	"context"

	"github.com/allot-ledger/allot/internal/agreement"
	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/codec"
)

// Network is the node's peers.
type Network interface {
	Peers() []agreement.Peer
	Request(context.Context, agreement.Peer, []byte) ([]byte, error)
	Punish(agreement.Peer, error)
}

// request is the first byte of a request. A round follows it.
type request byte

const (
	// wantChain gets the peer's last certified round, and a message of the certified headers after the round.
	wantChain request = iota + 1
	// wantBlock adds a hash, and gets the block.
	wantBlock
	// wantGroups adds a hash and a list of ascending positions, and gets those groups of the block.
	wantGroups
)

func (k request) at(r base.Round) []byte { return codec.Append64([]byte{byte(k)}, r) }
