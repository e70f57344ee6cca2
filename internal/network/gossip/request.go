package gossip

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/chain/block"
	"github.com/allot-ledger/allot/internal/chain/genesis"
	"github.com/allot-ledger/allot/internal/consensus/agreement"
)

const (
	requestProtocol = "/allot/1/request"

	// maxRequestBytes holds the position of every group in the largest block.
	maxRequestBytes = envelopeBytes + 4*block.MaxPaysetGroups
	// ReplyChainBytes is the size from which a reply takes no further certified header.
	ReplyChainBytes = 1 << 20
	maxRefusalBytes = 200

	// maxServed bounds one peer's requests under way.
	maxServed = 16
	// A large frame or reply has transferTime in all, and each pieceBytes of a reply must leave within pieceTime.
	transferTime          = 2 * time.Minute
	pieceBytes, pieceTime = 256 << 10, 20 * time.Second

	// A peer's requests are paced by a meter of their own, and never get it dropped: catching up takes all it can get.
	requestCost   = 100 * time.Microsecond
	replyByteCost = 8 * time.Nanosecond
)

// Refusal is a peer's reason for not answering a request.
type Refusal string

func (r Refusal) Error() string { return fmt.Sprintf("the peer answers %q", string(r)) }

var errBusy = errors.New("too many requests at once")

func (c Config) replyLimit() int {
	return max(ReplyChainBytes+c.frameLimit(), envelopeBytes+block.MaxHeaderBytes+genesis.MaxBlockBytes)
}

// Request asks a peer's Handler.Serve. It gives up when ctx ends or the peer falls silent.
func (n *Net) Request(ctx context.Context, to agreement.Peer, request []byte) ([]byte, error) {
	l := n.links.get(to)
	if l == nil {
		return nil, errors.New("the peer has left")
	}
	stream, err := n.host.NewStream(network.WithNoDial(ctx, "request"), l.id, requestProtocol)
	if err != nil {
		return nil, err
	}
	defer stream.Reset() //nolint:errcheck // The stream is done with.
	defer context.AfterFunc(ctx, func() { _ = stream.Reset() })()
	if _, err := stream.Write(codec.AppendBlob(nil, request)); err != nil {
		return nil, err
	}
	reply, err := readFrame(impatient{stream, maxSilence}, n.replyLimit())
	if errors.As(err, new(oversized)) {
		n.punish(l, err)
	}
	if err != nil {
		return nil, err
	}
	n.counters.sentBytes.Add(uint64(len(request)))
	n.counters.receivedBytes.Add(uint64(len(reply)))
	return decodeReply(reply)
}

func decodeReply(b []byte) ([]byte, error) {
	switch {
	case len(b) == 0 || b[0] > 1:
		return nil, errors.New("the reply is neither an answer nor a refusal")
	case b[0] == 0:
		return nil, Refusal(b[1:min(len(b), 1+maxRefusalBytes)])
	}
	return b[1:], nil
}

func (n *Net) serve(stream network.Stream) {
	defer stream.Close()
	l := n.greetedLink(stream)
	if l == nil {
		return
	}
	defer l.serving.Add(-1)
	if l.serving.Add(1) > maxServed {
		l.cost.charge(uselessCost)
		n.reply(stream, nil, errBusy)
		return
	}
	defer time.AfterFunc(transferTime, func() { _ = stream.Reset() }).Stop()
	request, err := readFrame(impatient{stream, maxSilence}, maxRequestBytes)
	if errors.As(err, new(oversized)) {
		n.punish(l, err)
	}
	if err != nil || !sleep(l.ctx, l.requests.overdraft()) {
		return
	}
	n.counters.receivedBytes.Add(uint64(len(request)))
	answer, err := n.answer(l, request)
	if l.ctx.Err() != nil { // The roll may have shut it out meanwhile.
		return
	}
	if size := int64(len(answer)); size > pieceBytes && !l.static.Load() {
		if n.strangers.replyBytes.TryAcquire(size) {
			defer n.strangers.replyBytes.Release(size)
		} else {
			answer, err = nil, errBusy
		}
	}
	n.reply(stream, answer, err)
}

// answer also charges a stranger for the time taken, so that one gets at most half a core.
func (n *Net) answer(l *link, request []byte) ([]byte, error) {
	if !l.static.Load() {
		if !acquire(l.ctx, n.strangers.servers) {
			return nil, l.ctx.Err()
		}
		defer release(n.strangers.servers)
		defer func(start time.Time) { l.requests.charge(2 * time.Since(start)) }(time.Now())
	}
	answer, err := n.handler.Serve(l.handle, request)
	l.requests.charge(requestCost + time.Duration(len(request)+len(answer))*replyByteCost)
	return answer, err
}

// reply ignores failures: the peer will ask someone else.
func (n *Net) reply(stream network.Stream, answer []byte, refusal error) {
	if refusal != nil {
		answer = []byte(refusal.Error())
	}
	const alongBytes = 4096 // A short answer leaves in one packet with its length.
	along := min(len(answer), alongBytes)
	head := append(codec.AppendBool(codec.AppendCount(nil, 1+len(answer)), refusal == nil), answer[:along]...)
	for _, piece := range slices.AppendSeq([][]byte{head}, slices.Chunk(answer[along:], pieceBytes)) {
		_ = stream.SetWriteDeadline(time.Now().Add(pieceTime))
		if _, err := stream.Write(piece); err != nil {
			_ = stream.Reset()
			return
		}
		n.counters.sentBytes.Add(uint64(len(piece)))
	}
}
